# Li, Dang and Zhan (2024), arXiv:2403.00294, exhibit by exhibit. Run: snakemake --cores 8
# Each rule names its settings, in config/experiment. The code of Sections 2, 5.1, 5.2 and 5.3 is
# in the folders method, market, sine and svi of experiments.

import sys

sys.path.insert(0, workflow.basedir)

from experiments.engine.arithmetic import pin

pin()

from experiments.engine.launch import begin, end, open_workload
from experiments.sections import sections

CONTENTS = {
    # The paper's exhibits
    "figure1": "Section 2: one path, and the sample that grows along it. From illustration.yaml",
    "figures2_3": "Section 5.1: the market's path to its equilibrium prices. From market.yaml",
    "table1_figures4_5": "Section 5.2: differentiable against simplicial. From sine_methods.yaml",
    "table2_figure6": "Section 5.2: the time for large systems. From sine_large.yaml",
    "table3": "Section 5.3: GRSAA against the standard homotopy. From svi_table.yaml",
    "figures7_9": "Section 5.3: cost against the number of segments L. From svi_sweep.yaml",
    # Extras, which the paper does not have
    "schedules": "Extra: the schedules and the default strategy compared. From schedules.yaml",
    "endless": "Extra: the endless path's distance to a true root. From endless.yaml",
    "market_error": "Extra: the market's sampling error against N. From market_error.yaml",
    "sine_sensitivity": "Extra: Table 1 by level and law. From sine_levels.yaml, sine_laws.yaml",
    "sine_large_simplicial": "Extra: simplicial at n = 15. From sine_large_simplicial.yaml",
    "svi_trackers": "Extra: cost against L with two trackers. From svi_trackers.yaml",
    "svi_exact": "Extra: Table 3 with a standard tracker. From svi_exact.yaml",
    "rival_methods": "Extra: GRSAA against other methods. From rival_methods.yaml",
    "game_difficulty": "Extra: where the path wins and loses. From game_difficulty.yaml",
    "user": "Extra: your function and data, named in config/problem/user.yaml. From user.yaml",
    # The exhibits of Section 5.3, one sign at a time
    "table3_first_sign": "The part of table3 in the first sign, by default the paper's",
    "table3_other_sign": "The part of table3 in the other sign",
    "figures7_9_first_sign": "The part of figures7_9 in the first sign, by default the paper's",
    "figures7_9_other_sign": "The part of figures7_9 in the other sign",
    # The verdicts and the report
    "claims": "A verdict on each of the paper's claims, with its checks, by config/claims.yaml",
    "summary": "The verdicts in brief, in results/claims.md and the README",
    "provenance": "The commit, settings, packages and processor behind the results",
    "report": "All exhibits and verdicts on one page, results/report.html",
    "article": "The method, the findings and the conclusion, in results/article.pdf",
    "archive": "All runs in results/runs.zip, to redraw from with --config runs=FILE",
    # Only if asked for
    "robustness": "The verdicts under other seeds, step rules, starts and laws. From robustness.yaml",
}

work = open_workload(sections, workflow, config)


rule all:
    """Everything: the paper's exhibits, the extras, the verdicts, the report and the article"""
    input:
        work.outputs("all"),


rule paper:
    """The paper's 3 tables and 9 figures, without the extras and the verdicts"""
    input:
        work.outputs("paper"),


# The rule that solves, and one for each entry of CONTENTS.
include: "experiments/engine/rules.smk"


onstart:
    begin(workflow, work)


onsuccess:
    end(work)
