"""Run the benchmark, or what a stopped run has left of it, and renew its page of the docs."""

import argparse
import os
import platform
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from experiments.engine.output import renew_block, write_csv
from experiments.engine.report.figures import write_figure
from experiments.engine.report.provenance import processor
from experiments.engine.report.tables import markdown
from validation.journal import Journal, Rows
from validation.runner import Measurement, Runner
from validation.speed import tracking
from validation.speed.cells import cells
from validation.speed.figure import Figure
from validation.speed.summary import leads_table, performance_profile, shares_table
from validation.speed.targets import from_runs, further_figures, targets_table
from validation.speed.tasks import tasks

_PAGE = Path("docs/benchmark.md")
_PACKAGES = ("numpy", "scipy", "statsmodels", "scikit-learn", "glum", "delicatessen", "dask")


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", choices=("peers", "parts"), help="one half of the benchmark")
    parser.add_argument("--match", nargs="+", default=[""], help="tasks with such text in the name")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, and no verdicts")
    parser.add_argument("--network", type=Path, help="a folder with links.csv and routes.csv")
    parser.add_argument("--outdir", type=Path, default=Path("results/benchmark"))
    solvers = sorted({name for cell in cells(quick=False) for name in cell.solvers})
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--page", type=Path, help=f"the page to renew; {_PAGE} for a whole run")
    either.add_argument("--solvers", nargs="+", choices=solvers, help="only these, with no leads")


def run(given: argparse.Namespace, runner: Runner) -> Iterator[str]:
    every = tasks(given.quick, given.network, given.solvers)
    chosen = [
        task
        for task in every
        if given.only in (None, "peers" if task.table == "runs" else "parts")
        and any(text in task.name for text in given.match)
    ]
    if not chosen:
        names = "; ".join(task.name for task in every)
        raise argparse.ArgumentTypeError(f"no task matches; they are: {names}")
    for path in (*(path for task in chosen for path in task.inputs), given.page):
        if path is not None and not path.is_file():
            raise argparse.ArgumentTypeError(f"there is no file {path}")
    if chosen == every and not (given.quick or given.solvers) and _PAGE.exists():
        given.page = given.page or _PAGE
    journal = Journal(given.outdir / "journal", given.quick, given.jobs, given.solvers, processor())
    with threadpool_limits(1):
        done = runner.run(chosen, journal)
    _report(chosen, done, given)
    if any(task.name == "track" for task in chosen) and not tracking.has_peer():
        print(tracking.MISSING)
    if given.solvers and not any(done.get(task.name) for task in chosen if task.table == "runs"):
        yield "None of these solvers ran on the chosen problems."
    if not journal.has_same_code:
        yield "The code changed during the run, so the figures may mix versions. Run it again."
    elif runner.failed:
        yield "Another run tries only the measurements that failed."


def _report(chosen: list[Measurement], done: dict[str, Rows], given: argparse.Namespace) -> None:
    quick, outdir, page = given.quick, given.outdir, given.page
    rows: Rows = []
    figures: dict[str, list[Figure]] = {"targets": [], "parts": []}
    for task in chosen:
        if task.name not in done:
            figures["targets"].append(Figure(f"{task.name}: the measurement failed", np.nan))
        elif task.table == "runs":
            rows += done[task.name]
        else:
            figures[task.table] += [Figure(**row) for row in done[task.name]]
    tables = {}
    if rows:
        runs = pd.DataFrame(rows)
        rounded = runs.map(lambda cell: float(f"{cell:.4g}") if type(cell) is float else cell)
        write_csv(outdir / "runs.csv", rounded)
    if rows and given.solvers:
        means = runs.groupby(["problem", "solver"], sort=False)[["solved", "cpu_seconds", "passes"]]
        print(means.mean().to_string())
    elif rows:
        figures["targets"][:0] = further_figures(runs)
        # The page has no block for these, since its leads and shares say the same.
        figures = {"restated": list(from_runs(runs))} | figures
        tables = {"leads": leads_table(runs), "shares": shares_table(runs)}
        if page:
            write_csv(page.with_suffix(".csv"), rounded)
        write_figure((page.parent if page else outdir) / "profile.png", performance_profile(runs))
    tables |= {name: targets_table(some, not quick) for name, some in figures.items()}
    print(_machine(quick), *(markdown(table, "left") for table in tables.values()), sep="\n")
    if page:
        renew_block(page, "machine", _machine(quick))
        for name, table in tables.items():
            # Our own targets mean nothing to a reader of the page.
            shown = table.drop(columns=["Target", "Verdict"], errors="ignore")
            renew_block(page, name, markdown(shown, "left"))


def _machine(quick: bool) -> str:
    packages = ", ".join(f"{name} {metadata.version(name)}" for name in _PACKAGES)
    machine = f"{processor()}, {os.cpu_count()} cores; Python {platform.python_version()}"
    caution = "**A quick run at tiny sizes: these figures show only that the benchmark works.**\n"
    return (caution if quick else "") + f"{machine}, {packages}.\n"
