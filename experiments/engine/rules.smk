from experiments.engine.launch import usable_cores

# More timed jobs than cores would inflate every wall time, whatever --cores says.
if "timed" not in workflow.global_resources:
    workflow.register_resource("timed", usable_cores())


include: "inputs.smk"


rule solve:
    input:
        lambda wildcards: inputs_of(study.solves[wildcards.job]),
    output:
        runs=study.path("results/runs/{job}.csv"),
        config=study.path("results/runs/{job}.yaml"),
        fingerprint=study.path("results/runs/{job}.fingerprint"),
    log:
        study.path("logs/runs/{job}.log"),
    priority: lambda wildcards: round(study.jobs[wildcards.job].effort)
    conda:
        "../../environment.yml"
    resources:
        timed=1,
        mem_mb=lambda wildcards: study.jobs[wildcards.job].memory_mb,
        runtime=lambda wildcards: 20 + round(study.jobs[wildcards.job].effort / 6),
    params:
        task=lambda wildcards: study.solves[wildcards.job].json,
    shell:
        '"$GRSAA_PYTHON" -m experiments.engine.task {params.task:q} >{log:q} 2>&1'


# The exhibits, and the rules claims, provenance, report and summary.
for name, task in study.tasks.items():

    rule:
        name:
            name
        input:
            lambda wildcards, task=task: inputs_of(task),
        output:
            task.outputs,
            task.fingerprint,
        log:
            study.path(f"logs/{name}.log"),
        conda:
            "../../environment.yml"
        resources:
            timed=1,
            mem_mb=1000,
            runtime=10,
        params:
            task=lambda wildcards, task=task: task.json,
        shell:
            '"$GRSAA_PYTHON" -m experiments.engine.task {params.task:q} >{log:q} 2>&1'


# Rules that gather others, and those of experiments that are switched off, which say so.
for name in [
    *study.groups,
    *(name for name in study.exhibits if name not in study.tasks),
]:

    rule:
        name:
            name
        input:
            lambda wildcards, name=name: outputs_of(name),
