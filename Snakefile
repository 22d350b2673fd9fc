# Li, Dang and Zhan (2024), arXiv:2403.00294, exhibit by exhibit. Run: snakemake --cores 8
# experiments/sections.py lists the sections, and each one's section.py its rules.

import sys

sys.path.insert(0, workflow.basedir)

from experiments.engine.launch import check_for_cluster, open_study
from experiments.sections import sections

study = open_study(sections, workflow, config)


rule all:
    input:
        [task.outputs for task in study.solves.values()],
        study.outputs(study.tasks),


# The paper's 3 tables and 9 figures, without the extras and the verdicts.
rule paper:
    input:
        study.outputs(study.paper_rules),


include: "experiments/engine/rules.smk"


onstart:
    check_for_cluster(workflow, study)


onsuccess:
    print(f"See {study.path('results')} and {study.path('figures')}", file=sys.stderr)
