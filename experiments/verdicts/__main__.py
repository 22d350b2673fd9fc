"""One workflow job: the verdicts, the provenance, the report or the README's summary."""

import argparse
import json
from pathlib import Path

from experiments.output import renew_block, write_csv, write_text
from experiments.settings.reading import Claims, Paper
from experiments.statistics import read_runs
from experiments.verdicts.claims import judge
from experiments.verdicts.provenance import provenance
from experiments.verdicts.report import report, summary

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("task", choices=("claims", "provenance", "report", "readme"))
parser.add_argument("--settings", type=json.loads)
parser.add_argument("--inputs", type=Path, nargs="+", default=[])
parser.add_argument("--outputs", type=Path, nargs="+", required=True)
given = parser.parse_args()

match given.task:
    case "claims":
        rules, paper = Claims(**given.settings["claims"]), Paper(**given.settings["paper"])
        tables = judge(read_runs(given.inputs), rules, paper)
        for path, table in zip(given.outputs, tables, strict=True):
            write_csv(path, table)
    case "provenance":
        write_text(given.outputs[0], json.dumps(provenance(**given.settings), indent=2) + "\n")
    case "report":
        claims, checks, origin, *exhibits = given.inputs
        write_text(given.outputs[0], report(claims, checks, origin, exhibits))
    case "readme":
        text = summary(given.inputs[0])
        if given.settings["readme"] and (readme := Path("README.md")).is_file():
            renew_block(readme, "verdicts", text)
        write_text(given.outputs[0], text)
print("wrote", *given.outputs)
