from snakemake.exceptions import WorkflowError

from experiments.engine.launch import STARTED


def inputs_of(task):
    return [*task.inputs, STARTED if study.is_stale(task) else ancient(STARTED)]


def outputs_of(name):
    if outputs := study.outputs(study.groups.get(name, [name])):
        return outputs
    raise WorkflowError(f"Rule {name} has no runs: {study.why_missing(name)}.")
