"""One workflow job: the verdicts, the provenance, the report or the README's summary."""

import argparse
import json
from pathlib import Path

from experiments.output import write_csv, write_text
from experiments.settings.reading import Claims, Paper
from experiments.statistics import read_runs
from experiments.verdicts.claims import judge
from experiments.verdicts.provenance import provenance
from experiments.verdicts.report import report, summary, with_summary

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
        if given.settings["readme"] and (readme := Path("README.md")).is_file():
            text = readme.read_text("utf-8")
            if (renewed := with_summary(text, given.inputs[0])) != text:
                write_text(readme, renewed)
        write_text(given.outputs[0], summary(given.inputs[0]))
print("wrote", *given.outputs)
