from snakemake.exceptions import WorkflowError

from experiments.engine.config.values import ConfigError
from experiments.engine.launch import STARTED


def files(rule):
    """The input of a rule that asks for files. If there are none, asking for it says why."""

    def asked_for(wildcards):
        if outputs := work.outputs(rule):
            return outputs
        raise WorkflowError(f"Rule {rule} has no runs: {work.why_missing(rule)}.")

    return asked_for


def study_of(wildcards):
    if not wildcards.get("setting"):
        return work.studies[wildcards.get("variant", "")]
    try:
        return work.robustness.study(wildcards.setting)
    except ConfigError as error:
        raise WorkflowError(f"config error: {error}") from None


def job_of(wildcards):
    return study_of(wildcards).jobs[wildcards.job]


def solve_of(wildcards):
    return study_of(wildcards).solves[wildcards.job]


def part_of(wildcards):
    return study_of(wildcards).part(wildcards.job, int(wildcards.part))


def part_inputs(wildcards):
    is_stale = study_of(wildcards).is_stale(solve_of(wildcards))
    return STARTED if is_stale else ancient(STARTED)


def solve_inputs(wildcards):
    return [part_inputs(wildcards), *solve_of(wildcards).inputs]


def judge_inputs(wildcards):
    study, recipe = study_of(wildcards), work.robustness.claims(wildcards.setting)
    return [*recipe.inputs, STARTED if study.is_stale(recipe) else ancient(STARTED)]


def inputs_of(rule):
    recipe = work.recipes[rule]
    started = STARTED if work.first.is_stale(recipe) else ancient(STARTED)
    return [*recipe.inputs, *work.awaited(rule, workflow.dag_settings.targets), started]
