"""Measurements of grsaa alone: passes, scaling, threads, kernels and overheads."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import grsaa
from experiments.benchmark.case import Case
from experiments.benchmark.compare import in_own_process, peak_mb
from experiments.benchmark.problems import regression_case, sine_case
from grsaa.arrays import Array
from grsaa.files import read_samples
from grsaa.problems import Svi, sine, sine_jacobian
from grsaa.problems.kernels import SineKernel, SviKernel

# What is measured, the figure, and the target if there is one.
Figures = Iterator[tuple[str, str, str]]


def measure_parts(quick: bool) -> pd.DataFrame:
    size = 10**4 if quick else 10**6
    parts = (
        _passes(size, 2 if quick else 20),
        _scaling(size),
        _kernels(),
        _overheads(),
        _files(size),
    )
    rows = [row for part in parts for row in part]
    return pd.DataFrame(rows, columns=["Measurement", "Figure", "Target"])


def _seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of a few runs."""

    def once() -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return min(once() for _ in range(repeats))


def _passes(size: int, trials: int) -> Figures:
    for n, target in ((3, 4), (10, 5), (25, 7)):
        cases = [sine_case(n, size, np.random.default_rng([n, trial])) for trial in range(trials)]
        ordered = [replace(case, samples=np.sort(case.samples)) for case in cases]
        for label, some, goal in (("", cases, target), (", sorted", ordered, "1 more")):
            results = [case.solve() for case in some]
            solved = sum(result.success for result in results)
            median = np.median([result.passes for result in results])
            yield (
                f"Median passes, sine, n = {n}, N = {size:,}{label}",
                f"{median:.2f}; {solved} of {trials} solved",
                f"at most {goal}",
            )


def _extra_memory(case: Case) -> float:
    before = peak_mb()
    case.solve()
    return peak_mb() - before


def _scaling(size: int) -> Figures:
    for name, make in (
        ("sine, n = 10", partial(sine_case, 10)),
        ("logistic, n = 20", partial(regression_case, "logistic", 20)),
    ):
        large = make(10 * size, np.random.default_rng(0))
        small = replace(large, samples=large.samples[:size])
        name += f", N = {10 * size:,}"
        memory = in_own_process(_extra_memory, large)
        yield f"Memory beyond the samples, {name}", f"{memory:.0f} MB", "at most 200 MB"
        one = _seconds(large.solve)
        yield f"Time over that at N/10, {name}", f"{one / _seconds(small.solve):.1f}", "at most 12"
        two = _seconds(partial(large.solve, workers=2))
        yield f"Speed-up from workers=2, {name}", f"{one / two:.2f}", "at least 1.6"


def _kernels() -> Figures:
    random = np.random.default_rng(0)
    x, xi, svi = random.uniform(-5, 5, 3), random.uniform(-1, 1, 10**5), Svi()

    def plain(f: Callable[[Array, Array], Array], jac: Callable[[Array, Array], Array]) -> object:
        return f(x, xi).sum(axis=0), jac(x, xi)

    for name, kernel, f, jac in (
        ("Sine", SineKernel(), sine, sine_jacobian),
        ("SVI", SviKernel(svi), svi.f, svi.jac),
    ):
        fused = _seconds(partial(kernel.sums, x, xi), 30)
        speed_up = _seconds(partial(plain, f, jac), 10) / fused
        each = f"{fused / xi.size / x.size * 1e9:.1f} ns a sample and coordinate"
        yield (
            f"{name} kernel over plain NumPy, value and Jacobian",
            f"{speed_up:.0f}; {each}",
            "at least 15",
        )


def _overheads() -> Figures:
    case = replace(sine_case(8, 12, np.random.default_rng(0)), f=SineKernel())
    schedule = grsaa.Schedule.harmonic(12, batch=1)
    for method, unit in (("differentiable", "Tracker step"), ("simplicial", "Pivot")):
        solve = partial(case.solve, schedule=schedule, method=method)
        each = _seconds(solve) / solve().iterations
        yield (
            f"{unit} on a negligible sample, sine, n = 8",
            f"{each * 1e6:.0f} µs; {1 / each:,.0f} a second",
            "",
        )
    warm_up = "import experiments.runs.execute, scipy.stats, grsaa.problems.kernels"
    start_up = _seconds(partial(subprocess.run, [sys.executable, "-c", warm_up], check=True))
    yield "Imports at the start of a workflow job", f"{start_up:.1f} s", ""


def _load(path: Path) -> tuple[float, float]:
    before = peak_mb()
    return _seconds(partial(read_samples, path), 1), peak_mb() - before


def _files(size: int) -> Figures:
    block = pd.DataFrame(np.random.default_rng(0).normal(size=(size, 2))).to_csv(
        header=False, index=False, float_format="%.8f"
    )
    with TemporaryDirectory() as folder:
        path = Path(folder, "samples.csv")
        for copies in (1, 10):
            with path.open("w") as file:
                file.writelines(["a,b\n", *[block] * copies])
            seconds, memory = in_own_process(_load, path)
            yield (
                f"Reading a CSV of {copies * size:,} rows and 2 columns",
                f"{seconds:.1f} s; {memory:.0f} MB",
                "linear",
            )
