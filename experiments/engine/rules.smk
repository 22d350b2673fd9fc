# The rules that the Snakefile lists, and those of experiments that a config declares.

from experiments.engine.launch import COMMAND, usable_cores
from experiments.engine.report.recipes import report_entries
from experiments.engine.workload import COMPARISON

# More timed jobs than cores would inflate every wall time, whatever --cores says.
if "timed" not in workflow.global_resources:
    workflow.register_resource("timed", usable_cores())


include: "inputs.smk"


wildcard_constraints:
    part=r"\d+",


rule solve:
    """One job of runs. Ask for its file, such as results/runs/market/market.csv"""
    input:
        solve_inputs,
    output:
        runs=str(work.pattern / "results/runs/{job}.csv"),
        config=str(work.pattern / "results/runs/{job}.yaml"),
        times=str(work.pattern / "results/runs/{job}.times"),
        fingerprint=str(work.pattern / "results/runs/{job}.fingerprint"),
    log:
        str(work.pattern / "logs/runs/{job}.log"),
    priority: lambda wildcards: round(job_of(wildcards).effort)
    conda:
        "../../environment.yml"
    resources:
        timed=1,
        mem_mb=lambda wildcards: job_of(wildcards).memory_mb,
        runtime=lambda wildcards: 20 + round(job_of(wildcards).effort / 6),
    params:
        recipe=lambda wildcards: solve_of(wildcards).saved(),
    shell:
        COMMAND


use rule solve as solve_part with:
    input:
        part_inputs,
    output:
        temp(str(work.pattern / "results/runs/{job}.part{part}")),
        temp(str(work.pattern / "results/runs/{job}.part{part}.used")),
    log:
        str(work.pattern / "logs/runs/{job}.part{part}.log"),
    params:
        recipe=lambda wildcards: part_of(wildcards).saved(),


SETTING = work.robustness.folder / "{setting}"


use rule solve as solve_setting with:
    output:
        runs=str(SETTING / "results/runs/{job}.csv"),
        config=str(SETTING / "results/runs/{job}.yaml"),
        times=str(SETTING / "results/runs/{job}.times"),
        fingerprint=str(SETTING / "results/runs/{job}.fingerprint"),
    log:
        str(SETTING / "logs/runs/{job}.log"),


use rule solve as solve_setting_part with:
    input:
        part_inputs,
    output:
        temp(str(SETTING / "results/runs/{job}.part{part}")),
        temp(str(SETTING / "results/runs/{job}.part{part}.used")),
    log:
        str(SETTING / "logs/runs/{job}.part{part}.log"),
    params:
        recipe=lambda wildcards: part_of(wildcards).saved(),


rule judge_setting:
    """The verdicts under one setting of the rule robustness"""
    input:
        judge_inputs,
    output:
        str(SETTING / "results/claims.csv"),
        str(SETTING / "results/checks.csv"),
        str(SETTING / "results/fingerprints/claims.fingerprint"),
    log:
        str(SETTING / "logs/claims.log"),
    conda:
        "../../environment.yml"
    resources:
        timed=1,
        mem_mb=1000,
        runtime=10,
    params:
        recipe=lambda wildcards: work.robustness.claims(wildcards.setting).saved(),
    shell:
        COMMAND


entries = {}
for study in work.studies.values():
    entries |= report_entries(study)

# The exhibits, the verdicts, the report and the like, a sweep's comparison, and the robustness.
for name, recipe in work.recipes.items():

    rule:
        name:
            name
        input:
            lambda wildcards, name=name: inputs_of(name),
        output:
            [
                report(file, **entries[file]) if file in entries else file
                for file in recipe.outputs
            ],
            recipe.fingerprint,
        log:
            str(work.outdir / f"logs/{name}.log"),
        # Their inputs follow the rules asked for, which a cluster's node is not told.
        localrule: name in (COMPARISON, "article")
        conda:
            "../../environment.yml"
        resources:
            timed=1,
            mem_mb=1000,
            runtime=10,
        params:
            recipe=lambda wildcards, recipe=recipe: recipe.saved(),
        shell:
            COMMAND


# Rules that gather others, and those of experiments that are switched off, which say so.
declared = [name for study in work.studies.values() for name in study.exhibits]
for name in [*CONTENTS, *declared]:
    if not workflow.is_rule(name):

        rule:
            name:
                name
            input:
                files(name),

    workflow.get_rule(name).docstring = CONTENTS.get(name, f"Declared in {name}.yaml")
