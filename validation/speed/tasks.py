"""The benchmark as a list of tasks."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from validation.journal import Rows
from validation.runner import Measurement
from validation.speed import parallel, parts, recourse, tracking
from validation.speed.cells import cells
from validation.speed.compare import compare
from validation.speed.figure import Figures


def tasks(quick: bool, network: Path | None, solvers: list[str] | None) -> list[Measurement]:
    """Comparisons go to the table "runs", and single figures to "targets" or "parts"."""
    size, few, many = (10**4, 1, 1) if quick else (10**6, 5, 20)
    files = () if network is None else (network / "links.csv", network / "routes.csv")
    simulator = (500, 20) if quick else (4000, 2000)
    scenarios = (10, 1000) if quick else (10, 30, 100, 300, 1000, 3000, 10**4, 10**5)
    games = ((4,), 1) if quick else ((4, 16, 48), 5)
    alone = partial(Measurement, runs_alone=True)
    return [
        *(
            Measurement(f"passes, sine {n}", _of(parts.sine_passes, n, size, many), "targets")
            for n in parts.MOST_SINE_PASSES
        ),
        Measurement("passes, regressions", _of(parts.regression_passes, size, few), "targets"),
        Measurement("passes, quantiles", _of(parts.quantile_passes, size, few), "targets"),
        Measurement("passes, giving up", _of(parts.giving_up, size // 10), "targets"),
        Measurement("passes, sorted", _of(parts.sorted_passes, size, few), "parts"),
        Measurement(
            "traffic", _of(parts.traffic, network, 4 if quick else 9), "targets", inputs=files
        ),
        Measurement("track", _of(tracking.against_sgamesolver, *games), "targets"),
        *(Measurement(cell.name, partial(compare, cell, solvers)) for cell in cells(quick)),
        alone("kinds of samples", _of(parts.kinds_of_samples, 10 * size), "targets"),
        alone("recourse", _of(recourse.against_the_extensive_form, scenarios), "targets"),
        alone("processes", _of(parallel.processes, *simulator), "targets"),
        alone("Dask", _of(parallel.cluster, 2 if quick else 36), "targets"),
        alone("threads", _of(parallel.threads, 10 * size), "parts"),
        alone("kernels", _of(parts.kernels), "parts"),
        alone("overheads", _of(parts.overheads), "parts"),
        alone("reading", _of(parts.reading, 10 * size), "parts"),
    ]


def _of(measure: Callable[..., Figures], *arguments: Any) -> Callable[[], Rows]:
    return partial(_as_rows, measure, *arguments)


def _as_rows(measure: Callable[..., Figures], *arguments: Any) -> Rows:
    return [figure._asdict() for figure in measure(*arguments)]
