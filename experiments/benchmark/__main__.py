"""Run the benchmark, and renew the figures in its page of the docs."""

import argparse
import multiprocessing
import os
import platform
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from experiments.benchmark.compare import compare
from experiments.benchmark.parts import measure_parts
from experiments.benchmark.problems import cells
from experiments.benchmark.summary import large_table, leads, outside_table, performance_profile
from experiments.engine.exhibits.style import write_figure
from experiments.engine.exhibits.tables import markdown
from experiments.engine.output import renew_block, write_csv
from experiments.engine.verdicts.provenance import processor

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", choices=("peers", "parts"), help="one half of the benchmark")
parser.add_argument("--quick", action="store_true", help="tiny sizes; leaves the docs alone")
parser.add_argument("--jobs", type=int, default=2, help="problems to run at once")
parser.add_argument("--outdir", type=Path, default=Path("results/benchmark"))
given = parser.parse_args()
page = Path("docs/benchmark.md")
renews_docs = page.exists() and not given.quick

packages = ", ".join(
    f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "statsmodels")
)
hardware = f"{processor()}, {os.cpu_count()} cores"


def show(name: str, text: str) -> None:
    print(text, flush=True)
    if renews_docs:
        renew_block(page, name, text)


threadpool_limits(1)
show("machine", f"{hardware}; Python {platform.python_version()}, {packages}.\n")
if given.only != "peers":
    show("parts", markdown(measure_parts(given.quick), "left"))
if given.only != "parts":
    problems = list(cells(given.quick))
    with ProcessPoolExecutor(given.jobs, multiprocessing.get_context("fork")) as pool:
        progress = tqdm(pool.map(compare, problems), total=len(problems), unit="problem")
        runs = pd.DataFrame([row for rows in progress for row in rows])
    write_csv(given.outdir / "runs.csv", runs)
    folder = page.parent if renews_docs else given.outdir
    write_figure(folder / "profile.png", performance_profile(runs))
    for name, table in (("leads", leads), ("large", large_table), ("outside", outside_table)):
        show(name, markdown(table(runs), "left"))
