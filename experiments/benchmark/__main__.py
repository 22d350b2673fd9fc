"""Run the benchmark, and renew the figures in its page of the docs."""

import argparse
import os
import platform
from importlib import metadata
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from experiments.benchmark.compare import compare
from experiments.benchmark.parts import measure_parts
from experiments.benchmark.problems import cells
from experiments.benchmark.summary import large_table, leads, outside_table, performance_profile
from experiments.exhibits.style import write_figure
from experiments.exhibits.tables import markdown
from experiments.output import renew_block, write_csv
from experiments.verdicts.provenance import processor

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", choices=("peers", "parts"), help="one half of the benchmark")
parser.add_argument("--quick", action="store_true", help="tiny sizes; leaves the docs alone")
parser.add_argument("--outdir", type=Path, default=Path("results/benchmark"))
given = parser.parse_args()
page = Path("docs/benchmark.md")
renews_docs = page.exists() and not given.quick

packages = ", ".join(
    f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "statsmodels")
)
hardware = f"{processor()}, {os.cpu_count()} cores"
blocks = {"machine": f"{hardware}; Python {platform.python_version()}, {packages}.\n"}
with threadpool_limits(1):
    if given.only != "peers":
        blocks["parts"] = markdown(measure_parts(given.quick), "left")
    if given.only != "parts":
        progress = tqdm(list(cells(given.quick)), unit="problem")
        runs = pd.DataFrame([row for cell in progress for row in compare(cell)])
        write_csv(given.outdir / "runs.csv", runs)
        write_figure(
            (page.parent if renews_docs else given.outdir) / "profile.png",
            performance_profile(runs),
        )
        for name, table in (("leads", leads), ("large", large_table), ("outside", outside_table)):
            blocks[name] = markdown(table(runs), "left")
for name, text in blocks.items():
    print(text)
    if renews_docs:
        renew_block(page, name, text)
