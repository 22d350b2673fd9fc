# Li, Dang and Zhan (2024), arXiv:2403.00294, exhibit by exhibit. Run: snakemake --cores 8
# experiments/sections.py lists the sections, and each one's section.py its rules.

import sys

sys.path.insert(0, workflow.basedir)

from experiments.engine.launch import begin, open_workload
from experiments.sections import sections

work = open_workload(sections, workflow, config)


rule all:
    input:
        work.outputs("all"),


# The paper's 3 tables and 9 figures, without the extras and the verdicts.
rule paper:
    input:
        work.outputs("paper"),


include: "experiments/engine/rules.smk"


onstart:
    begin(workflow, work)


onsuccess:
    print(work.ending, file=sys.stderr)
