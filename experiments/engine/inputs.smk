from snakemake.exceptions import WorkflowError

from experiments.engine.launch import STARTED


def inputs_of(task):
    started = STARTED if work.is_stale(task) else ancient(STARTED)
    return [*task.inputs, *work.awaited(task, workflow.dag_settings.targets), started]


def outputs_of(name):
    if outputs := work.outputs(name):
        return outputs
    raise WorkflowError(f"Rule {name} has no runs: {work.why_missing(name)}.")
