"""One workflow job: the tables and figures of one rule."""

import argparse
from importlib import import_module
from pathlib import Path

import pandas as pd

from experiments.catalogue import CATALOGUE
from experiments.exhibits.style import write_figure
from experiments.exhibits.tables import write_table
from experiments.settings.reading import Paper
from experiments.statistics import read_runs

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("rule", choices=CATALOGUE)
parser.add_argument("--paper", type=Paper.model_validate_json, required=True)
parser.add_argument("--runs", type=Path, nargs="+", required=True)
parser.add_argument("--outputs", type=Path, nargs="+", required=True)
given = parser.parse_args()

exhibits = CATALOGUE[given.rule]
module, function = exhibits.builder.split(".")
build = getattr(import_module(f"experiments.exhibits.{module}"), function)
made = build(read_runs(given.runs), given.paper)
for path in given.outputs:
    if isinstance(exhibit := made[path.stem], pd.DataFrame):
        write_table(path, exhibit, exhibits.tables[path.stem])
    else:
        write_figure(path, exhibit)
    print(f"wrote {path}")
