"""Run the benchmark, or what a stopped run has left of it, and renew its page of the docs."""

import argparse
import os
import platform
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from experiments.benchmark.figure import Figure
from experiments.benchmark.journal import Journal, Rows
from experiments.benchmark.running import Task, run
from experiments.benchmark.summary import leads_table, performance_profile, shares_table
from experiments.benchmark.targets import from_runs, further_figures, targets_table
from experiments.benchmark.tasks import tasks
from experiments.engine.exhibits.style import write_figure
from experiments.engine.exhibits.tables import markdown
from experiments.engine.output import renew_block, write_csv
from experiments.engine.verdicts.provenance import processor

_PAGE = Path("docs/benchmark.md")
_PACKAGES = ("numpy", "scipy", "statsmodels", "scikit-learn", "glum", "delicatessen", "dask")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("peers", "parts"), help="one half of the benchmark")
    parser.add_argument("--match", nargs="+", default=[""], help="tasks with such text in the name")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, and no verdicts")
    parser.add_argument("--jobs", type=int, default=2, help="problems to run at once")
    parser.add_argument("--network", type=Path, help="a folder with links.csv and routes.csv")
    parser.add_argument("--outdir", type=Path, default=Path("results/benchmark"))
    parser.add_argument("--page", type=Path, help=f"the page to renew; {_PAGE} for a whole run")
    given = parser.parse_args()
    every = tasks(given.quick, given.network)
    chosen = [
        task
        for task in every
        if given.only in (None, "peers" if task.feeds == "runs" else "parts")
        and any(text in task.name for text in given.match)
    ]
    if not chosen:
        parser.error(f"no task matches; they are: {'; '.join(task.name for task in every)}")
    if given.jobs < 1:
        parser.error("--jobs must be at least 1")
    for path in (*(path for task in chosen for path in task.inputs), given.page):
        if path is not None and not path.is_file():
            parser.error(f"there is no file {path}")
    is_whole = chosen == every and not given.quick and _PAGE.exists()
    journal = Journal(given.outdir / "journal", given.quick, given.jobs, processor())
    with threadpool_limits(1):
        done = run(chosen, journal, given.jobs)
    page = given.page or (_PAGE if is_whole else None)
    _report(chosen, done, given.quick, given.outdir, page)
    if not journal.has_same_code:
        sys.exit("The code changed during the run, so the figures may mix versions. Run it again.")
    if failed := [task.name for task in chosen if task.name not in done]:
        sys.exit(f"Failed: {'; '.join(failed)}. Another run tries only these.")


def _report(
    chosen: list[Task], done: dict[str, Rows], quick: bool, outdir: Path, page: Path | None
) -> None:
    rows: Rows = []
    figures: dict[str, list[Figure]] = {"targets": [], "parts": []}
    for task in chosen:
        if task.name not in done:
            figures["targets"].append(Figure(f"{task.name}: the measurement failed", np.nan))
        elif task.feeds == "runs":
            rows += done[task.name]
        else:
            figures[task.feeds] += [Figure(**row) for row in done[task.name]]
    tables = {}
    if rows:
        runs = pd.DataFrame(rows)
        figures["targets"][:0] = further_figures(runs)
        # The page has no block for these, since its leads and shares say the same.
        figures = {"restated": list(from_runs(runs))} | figures
        tables = {"leads": leads_table(runs), "shares": shares_table(runs)}
        rounded = runs.map(lambda cell: float(f"{cell:.4g}") if type(cell) is float else cell)
        write_csv(outdir / "runs.csv", rounded)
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
    return f"{caution * quick}{machine}, {packages}.\n"


if __name__ == "__main__":
    main()
