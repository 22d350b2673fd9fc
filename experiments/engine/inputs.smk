from snakemake.exceptions import WorkflowError

from experiments.engine.launch import STARTED


def files(rule):
    """The input of a rule that asks for files. If there are none, asking for it says why."""

    def asked_for(wildcards):
        if outputs := work.outputs(rule):
            return outputs
        raise WorkflowError(f"Rule {rule} has no runs: {work.first.why_missing(rule)}.")

    return asked_for


def study_of(wildcards):
    return work.studies[wildcards.get("variant", "")]


def job_of(wildcards):
    return study_of(wildcards).jobs[wildcards.job]


def solve_of(wildcards):
    return study_of(wildcards).solves[wildcards.job]


def solve_inputs(wildcards):
    is_stale = study_of(wildcards).is_stale(solve_of(wildcards))
    return STARTED if is_stale else ancient(STARTED)


def inputs_of(rule):
    recipe = work.recipes[rule]
    started = STARTED if work.first.is_stale(recipe) else ancient(STARTED)
    return [*recipe.inputs, *work.awaited(rule, workflow.dag_settings.targets), started]
