"""The large problems of the benchmark, each with a plain NumPy f and no Jacobian."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit

from experiments.benchmark import outside
from experiments.benchmark.case import Case
from grsaa.problems import Market, Svi, sine

Random = np.random.Generator


@dataclass(frozen=True)
class Cell:
    """One problem at one size. `draw` makes the case of one trial."""

    group: str
    name: str
    draw: Callable[[Random], Case]
    trials: int


def sine_case(n: int, size: int, random: Random) -> Case:
    return Case(sine, random.uniform(-1, 1, size), random.uniform(-5, 5, n))


def svi_case(n: int, size: int, random: Random) -> Case:
    svi = Svi("standard")
    return Case(svi.f, random.uniform(-1, 1, size), random.uniform(-10, 10, n), bounds=svi.bounds)


def market_case(size: int, random: Random) -> Case:
    """With the endowment that makes the prices depend on the sample."""
    market = Market(endowment=(1, 1, 2))
    samples = random.uniform(-1, 1, size)
    return Case(market.f, samples, (0.5, 0.2, 0.1), (), market.bounds, market.constraints)


def regression_case(family: str, n: int, size: int, random: Random) -> Case:
    rows = random.standard_normal((size, n + 1))
    rows[:, 0] = 1
    index = rows[:, :n] @ random.normal(scale=n**-0.5, size=n)
    if family == "logistic":
        rows[:, n] = random.random(size) < expit(2 * index)
        return Case(outside.logistic_score, rows, np.zeros(n))
    rows[:, n] = random.poisson(np.exp(index))
    return Case(outside.poisson_score, rows, np.zeros(n))


def cells(quick: bool) -> Iterator[Cell]:
    small, large = ((10**3,), ()) if quick else ((10**4, 10**6), (10**5, 10**7))
    makers: dict[str, tuple[Callable[[int, Random], Case], tuple[int, ...]]] = {
        "sine, n = 3": (partial(sine_case, 3), small + large),
        "sine, n = 10": (partial(sine_case, 10), small),
        "sine, n = 25": (partial(sine_case, 25), () if quick else small),
        "SVI, n = 3": (partial(svi_case, 3), small + large),
        "market": (market_case, small + large),
        "logistic, n = 20": (partial(regression_case, "logistic", 20), small),
        "Poisson, n = 20": (partial(regression_case, "Poisson", 20), small),
    }
    for name, (make, sizes) in makers.items():
        for size in sorted(sizes):
            trials = 1 if quick else {10**6: 5, 10**7: 1}.get(size, 10)
            yield Cell(
                "large", f"{name}, N = {size:.0e}".replace("e+0", "e"), partial(make, size), trials
            )
    for name, published in list(outside.SOLVABLE.items())[: 3 if quick else None]:
        yield Cell("outside", name, partial(_restarted, published), 2 if quick else 20)


def _restarted(make: Callable[[], Case], random: Random) -> Case:
    case = make()
    return replace(case, start=case.random_start(random))
