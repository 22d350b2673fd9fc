for name in EXHIBIT_RULES:

    rule:
        name:
            name
        input:
            **study.exhibit_inputs(name),
        output:
            study.exhibits(name),
        log:
            study.path(f"logs/{name}.log"),
        conda:
            "../../environment.yml"
        resources:
            timed=1,
            mem_mb=1000,
            runtime=10,
        params:
            name=lambda wildcards, name=name: name,
            paper=lambda wildcards: study.settings.paper.model_dump_json(),
        shell:
            '"$GRSAA_PYTHON" -m experiments.exhibits {params.name} --paper {params.paper:q}'
            " --runs {input.runs:q} --outputs {output:q} >{log:q} 2>&1"
