"""A case's function and constraints, and the samples and start of each repetition."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from experiments.runs.job import Case
from experiments.settings.problems import (
    MarketSettings,
    ProblemSettings,
    Range,
    SineSettings,
    SviSettings,
    UserSettings,
)
from grsaa.arrays import Array
from grsaa.integrand import Function
from grsaa.problems import Market, Svi
from grsaa.sets.constraints import feasible_region

Random = np.random.Generator


@dataclass(frozen=True)
class Instance:
    f: Function
    draw_samples: Callable[[int, Random], Array]
    draw_start: Callable[[Random], Array]
    jac: Function | None = None
    bounds: Any = None
    constraints: Any = None


def run_seed(root: int, case: Case, repetition: int) -> int:
    """From the run's identity alone, short enough for a spreadsheet to keep exact.

    Method, N and sign are not part of it, so runs that differ only in those are paired.
    """
    identity = f"{root} {case.problem} {case.n} {repetition}"
    return int.from_bytes(hashlib.sha256(identity.encode()).digest()[:6], "big")


def instance(case: Case) -> Instance:
    settings: ProblemSettings = case.settings
    match settings:
        case MarketSettings():
            return market_instance(settings)
        case UserSettings():
            return user_instance(settings)
        case SineSettings():
            from grsaa.problems.kernels import SineKernel

            return Instance(SineKernel(), settings.law.draw, _uniform(settings.start, case.n))
        case SviSettings():
            from grsaa.problems.kernels import SviKernel

            svi = Svi(case.sign or "as_printed", settings.half_width)
            start = _uniform(settings.start, case.n)
            return Instance(SviKernel(svi), settings.law.draw, start, bounds=svi.bounds)


def market_instance(settings: MarketSettings) -> Instance:
    market = Market(settings.weights, settings.endowment, settings.technology)
    goods = len(market.weights)
    region = feasible_region(goods, market.bounds, market.constraints)

    def draw_start(random: Random) -> Array:
        if settings.start is not None:
            return np.array(settings.start)
        for prices in random.dirichlet(np.ones(goods + 1), 1000)[:, :goods]:
            if (region.slack(prices) > 0).all():
                break
        return region.interior(prices, np.ones(goods))

    return Instance(
        market.f, settings.law.draw, draw_start, market.jac, market.bounds, market.constraints
    )


def user_rows(settings: UserSettings) -> Array:
    from grsaa.files import Format, read_samples

    columns = [str(column) for column in settings.columns or ()]
    return read_samples(str(settings.samples), columns, Format(**dict(settings.format))).values


def user_instance(settings: UserSettings, rows: Array | None = None) -> Instance:
    from scipy.optimize import Bounds

    from grsaa.files import load_function

    data = user_rows(settings) if rows is None else rows
    bounds = None
    if settings.lower or settings.upper:
        bounds = Bounds(settings.lower or -np.inf, settings.upper or np.inf)
    return Instance(
        load_function(str(settings.function)),
        lambda size, random: (random.permutation(data) if settings.shuffle else data)[:size],
        lambda random: np.array(settings.x0),
        load_function(settings.jac) if settings.jac else None,
        bounds,
    )


def _uniform(start: Range, n: int) -> Callable[[Random], Array]:
    return lambda random: random.uniform(start.low, start.high, n)
