# Li, Dang and Zhan (2024), arXiv:2403.00294, exhibit by exhibit. Run: snakemake --cores 8

import sys

sys.path.insert(0, workflow.basedir)

from experiments.verdicts.claims import CLAIMS
from experiments.workflow import open_study, usable_cores

study = open_study(config)

EXHIBIT_RULES = [
    "figure1",  # Section 2.2: how the method works
    "figures2_3",  # Section 5.1: the market
    "table1_figures4_5",  # Section 5.2: differentiable against simplicial
    "table2_figure6",  # Section 5.2: large systems
    "table3",  # Section 5.3: reinforced against standard
    "figures7_9",  # Section 5.3: the sweep of L
    "sine_sensitivity",  # beyond the paper: Table 1 by stopping level and law
    "market_error",  # beyond the paper: error against N
    "schedules",  # beyond the paper: other schedules, and the default strategy
]
if study.runs("user_table"):
    EXHIBIT_RULES.append("user")  # your own problem, if the config names one


# The runs are named too, or the committed tables would count as up to date without them.
rule all:
    input:
        study.runs(),
        study.exhibits(),
        study.path("results/claims.md"),
        study.path("results/report.html"),


include: "experiments/rules/runs.smk"
include: "experiments/rules/exhibits.smk"
include: "experiments/rules/verdicts.smk"


onsuccess:
    print(f"See {study.path('results')} and {study.path('figures')}", file=sys.stderr)
