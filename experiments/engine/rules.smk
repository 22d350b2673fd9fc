from experiments.engine.launch import usable_cores

# More timed jobs than cores would inflate every wall time, whatever --cores says.
if "timed" not in workflow.global_resources:
    workflow.register_resource("timed", usable_cores())


include: "inputs.smk"


rule solve:
    input:
        lambda wildcards: inputs_of(work.solve(wildcards)),
    output:
        runs=work.pattern("results/runs/{job}.csv"),
        config=work.pattern("results/runs/{job}.yaml"),
        times=work.pattern("results/runs/{job}.times"),
        fingerprint=work.pattern("results/runs/{job}.fingerprint"),
    log:
        work.pattern("logs/runs/{job}.log"),
    priority: lambda wildcards: round(work.job(wildcards).effort)
    conda:
        "../../environment.yml"
    resources:
        timed=1,
        mem_mb=lambda wildcards: work.job(wildcards).memory_mb,
        runtime=lambda wildcards: 20 + round(work.job(wildcards).effort / 6),
    params:
        recipe=lambda wildcards: work.solve(wildcards).json,
    shell:
        '"$GRSAA_PYTHON" -m experiments.engine.cache.recipe {params.recipe:q} >{log:q} 2>&1'


# The exhibits, and the rules claims, provenance, report, summary and compare-variants.
for name, recipe in work.recipes.items():

    rule:
        name:
            name
        input:
            lambda wildcards, recipe=recipe: inputs_of(recipe),
        output:
            recipe.outputs,
            recipe.fingerprint,
        log:
            str(work.outdir / f"logs/{name}.log"),
        # Its inputs follow the rules asked for, which a cluster's node is not told.
        localrule: name == "compare-variants"
        conda:
            "../../environment.yml"
        resources:
            timed=1,
            mem_mb=1000,
            runtime=10,
        params:
            recipe=lambda wildcards, recipe=recipe: recipe.json,
        shell:
            '"$GRSAA_PYTHON" -m experiments.engine.cache.recipe {params.recipe:q} >{log:q} 2>&1'


# Rules that gather others, and those of experiments that are switched off, which say so.
for name in work.gatherers:

    rule:
        name:
            name
        input:
            lambda wildcards, name=name: outputs_of(name),
