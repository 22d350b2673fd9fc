from snakemake.exceptions import WorkflowError

from experiments.engine.launch import STARTED


def inputs_of(recipe):
    started = STARTED if work.is_stale(recipe) else ancient(STARTED)
    return [*recipe.inputs, *work.awaited(recipe, workflow.dag_settings.targets), started]


def outputs_of(name):
    if outputs := work.outputs(name):
        return outputs
    raise WorkflowError(f"Rule {name} has no runs: {work.why_missing(name)}.")
