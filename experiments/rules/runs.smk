# More timed jobs than cores would inflate every wall time, whatever --cores says.
if "timed" not in workflow.global_resources:
    workflow.register_resource("timed", usable_cores())


rule solve:
    input:
        lambda wildcards: study.run_inputs(wildcards.job),
    output:
        runs=study.path("results/runs/{job}.csv"),
        config=study.path("results/runs/{job}.yaml"),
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
        job=lambda wildcards: study.jobs[wildcards.job].model_dump_json(),
    shell:
        '"$GRSAA_PYTHON" -m experiments.runs {params.job:q} {output.runs:q} >{log:q} 2>&1'
