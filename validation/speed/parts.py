"""Measurements of grsaa alone, on one core: passes, kinds of samples, kernels and overheads."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import grsaa
from experiments.collection.traffic import Network
from grsaa import Array
from grsaa.files import read_samples
from grsaa.problems import Svi, sine, sine_jacobian
from grsaa.problems.kernels import SineKernel, SviKernel
from validation.isolation import seconds_and_mb, wall_seconds
from validation.problems.case import Case, seeded
from validation.problems.equilibria import traffic_case
from validation.problems.outside import noisy, rootless
from validation.problems.paper import sine_case
from validation.problems.regression import quantile_case, regression_case
from validation.speed.figure import Figure, Figures, if_solved, power
from validation.speed.meter import TOL, Meter

# The median passes of version 0.2.0 on these draws at N = 1e6, plus a half.
MOST_SINE_PASSES = {3: 3.88, 10: 3.93, 25: 4.06}
MOST_REGRESSION_PASSES = {"logistic": 7.20, "Poisson": 8.23}
_MOST_QUANTILE_PASSES = 5.76


def _median_passes(draw: Callable[[int], Case], trials: int) -> float:
    results = [draw(trial).solve() for trial in range(trials)]
    return if_solved(float(np.median([result.passes for result in results])), *results)


def _sine_trial(n: int, size: int, trial: int) -> Case:
    return sine_case(n, size, np.random.default_rng([n, trial]))


def sine_passes(n: int, size: int, trials: int) -> Figures:
    passes = _median_passes(partial(_sine_trial, n, size), trials)
    yield Figure(f"Passes, sine, n = {n}, N = {power(size)}", passes, MOST_SINE_PASSES[n])


def sorted_passes(size: int, trials: int) -> Figures:
    def ordered(trial: int) -> Case:
        case = _sine_trial(10, size, trial)
        return replace(case, samples=np.sort(case.samples))

    name = f"Passes on sorted samples, sine, n = 10, N = {power(size)}"
    yield Figure(name, _median_passes(ordered, trials), MOST_SINE_PASSES[10] + 1)


def regression_passes(size: int, trials: int) -> Figures:
    def draw(family: str, name: str, trial: int) -> Case:
        return regression_case(family, 20, size, seeded(name, trial))

    for family, most in MOST_REGRESSION_PASSES.items():
        name = f"{family}, n = 20, N = {power(size)}"
        yield Figure(f"Passes, {name}", _median_passes(partial(draw, family, name), trials), most)
    case = regression_case("logistic", 20, size, np.random.default_rng(0))
    warm = case.solve(case.solve().x)
    name = f"Passes from a start at the root, logistic, n = 20, N = {power(size)}"
    yield Figure(name, if_solved(warm.passes, warm), 2)


def quantile_passes(size: int, trials: int) -> Figures:
    passes = _median_passes(lambda k: quantile_case(5, size, np.random.default_rng(k)), trials)
    yield Figure(
        f"Passes, quantile regression, n = 5, N = {power(size)}", passes, _MOST_QUANTILE_PASSES
    )


def giving_up(size: int) -> Figures:
    """The most passes on smooth problems with no root: far misses, near ones, one at infinity."""
    means: list[tuple[Callable[[Array], Any], list[float]]] = [
        (lambda x: x * x + 1e-4, [3]),
        (lambda x: np.sin(x) + 2, [1]),
        (lambda x: np.exp(-x), [0]),
        (lambda x: [x[0] - x[1] + 1e-4, x[0] - x[1]], [0, 1]),
        (lambda x: np.append(x[1:] - np.tanh(x[:-1]), x @ x + 1e-4), [1] * 8),
    ]
    cases = [rootless(size), *(noisy(mean, start, size=size) for mean, start in means)]
    results = [case.solve() for case in cases]
    passes = np.inf if any(result.success for result in results) else max(r.passes for r in results)
    yield Figure(
        f"Passes to give up, the most of {len(cases)} problems, N = {power(size)}", passes, 200
    )


def traffic(folder: Path | None, side: int) -> Figures:
    random = np.random.default_rng(0)
    network = Network.grid(side, random) if folder is None else Network.read(folder)
    case = traffic_case(network, random)
    started = time.process_time()
    x = case.solve(max_seconds=60).x
    seconds = time.process_time() - started if Meter(case).residual(x) <= TOL else np.inf
    name = f"{'Generated' if folder is None else 'Given'} traffic network, {len(x):,} routes"
    yield Figure(f"{name}: CPU seconds", seconds, 10)
    published = folder and pd.read_csv(folder / "links.csv").get("published_flow")
    off = np.nan if published is None else abs(network.uses @ x - np.asarray(published)).max()
    yield Figure(f"{name}: most vehicles off a published flow", float(off), 1)


def _held_as(case: Case) -> dict[str, Callable[[], grsaa.Result]]:
    """One logistic regression on an array, on a DataFrame read by name, and with clusters."""
    size, names = len(case.samples), [f"z{k}" for k in range(len(case.start))]
    frame = pd.DataFrame(case.samples, columns=[*names, "y"], copy=True)
    labels = np.random.default_rng(0).integers(size // 100, size=size)

    def by_name(b: Array, table: Any) -> Array:
        z = table[names]
        return np.asarray(z * (expit(z @ b) - table["y"])[:, None])

    return {
        "array": case.solve,
        "a DataFrame": partial(grsaa.solve, by_name, frame, case.start),
        "clusters": lambda: grsaa.solve(
            case.f, grsaa.Samples(case.samples, clusters=labels), case.start
        ),
    }


def kinds_of_samples(size: int) -> Figures:
    case = regression_case("logistic", 5, size, np.random.default_rng(0))
    large, small = _held_as(case), _held_as(replace(case, samples=case.samples[: size // 10]))
    results = {kind: solve() for kind, solve in large.items()}
    rounds = [{kind: wall_seconds(solve) for kind, solve in large.items()} for _ in range(2)]
    seconds, growth = pd.DataFrame(rounds).min(), []
    for kind in ("a DataFrame", "clusters"):
        ratio = if_solved(seconds[kind] / seconds["array"], results[kind], results["array"])
        yield Figure(f"Time with {kind} over a bare array's, N = {power(size)}", ratio, 1.3)
        costs = [seconds_and_mb(partial(_with_errors, held[kind])) for held in (large, small)]
        growth.append(np.divide(costs[0], np.maximum(costs[1], (0, 1))))
    for what, factor in zip(("Time", "Memory"), np.max(growth, axis=0), strict=True):
        yield Figure(f"{what} over that at N/10, the worse of these two", float(factor), 12)


def _with_errors(solve: Callable[[], grsaa.Result]) -> Array:
    return solve().standard_errors(exact=False)


def kernels() -> Figures:
    random = np.random.default_rng(0)
    x, xi, svi = random.uniform(-5, 5, 3), random.uniform(-1, 1, 10**5), Svi()

    def plain(f: Callable[[Array, Array], Array], jac: Callable[[Array, Array], Array]) -> object:
        return f(x, xi).sum(axis=0), jac(x, xi)

    for name, kernel, f, jac in (
        ("Sine", SineKernel(), sine, sine_jacobian),
        ("SVI", SviKernel(svi), svi.f, svi.jac),
    ):
        fused = wall_seconds(partial(kernel.sums, x, xi), 30)
        speed_up = wall_seconds(partial(plain, f, jac), 10) / fused
        yield Figure(f"{name} kernel, ns a sample and coordinate", fused / xi.size / x.size * 1e9)
        yield Figure(f"{name} kernel, speed-up over plain NumPy", speed_up, at_least=15)


def overheads() -> Figures:
    case = replace(sine_case(8, 12, np.random.default_rng(0)), f=SineKernel())
    schedule = grsaa.Schedule.harmonic(12, batch=1)
    for method, unit in (("differentiable", "Tracker step"), ("simplicial", "Pivot")):
        solve = partial(case.solve, schedule=schedule, method=method)
        each = wall_seconds(solve, 3) / solve().iterations
        yield Figure(f"{unit} on a negligible sample, sine, n = 8, µs", each * 1e6)
    imports = [sys.executable, "-c", "import grsaa"]
    seconds = wall_seconds(partial(subprocess.run, imports, check=True), 2)
    yield Figure("Starting Python and importing grsaa, seconds", seconds)


def reading(size: int) -> Figures:
    block = pd.DataFrame(np.random.default_rng(0).normal(size=(size // 10, 2))).to_csv(
        header=False, index=False, float_format="%.8f"
    )
    with TemporaryDirectory() as folder:
        path = Path(folder, "samples.csv")
        with path.open("w") as file:
            file.writelines(["a,b\n", *[block] * 10])
        costs = seconds_and_mb(partial(read_samples, path))
    for unit, cost in zip(("seconds", "MB"), costs, strict=True):
        yield Figure(f"Reading a CSV of {power(size)} rows and 2 columns, {unit}", cost)
