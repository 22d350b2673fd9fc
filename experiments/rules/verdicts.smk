rule claims:
    input:
        data=study.runs(*{claim.experiment for claim in CLAIMS.values()}),
        sources=study.verdict_sources(),
    output:
        study.path("results/claims.csv"),
        study.path("results/checks.csv"),
    log:
        study.path("logs/claims.log"),
    conda:
        "../../environment.yml"
    resources:
        timed=1,
        mem_mb=1000,
        runtime=10,
    params:
        task="claims",
        settings=lambda wildcards: study.json("claims", "paper"),
    shell:
        '"$GRSAA_PYTHON" -m experiments.verdicts {params.task} --settings {params.settings:q}'
        " --inputs {input.data:q} --outputs {output:q} >{log:q} 2>&1"


use rule claims as provenance with:
    input:
        data=study.runs(),
    output:
        study.path("results/provenance.json"),
    log:
        study.path("logs/provenance.log"),
    params:
        task="provenance",
        settings=lambda wildcards: study.json("seed", overrides=study.overrides),


use rule claims as report with:
    input:
        data=[*rules.claims.output, *rules.provenance.output, *study.exhibits()],
        sources=study.verdict_sources(),
    output:
        study.path("results/report.html"),
    log:
        study.path("logs/report.log"),
    params:
        task="report",
        settings="null",


# For the default config, this also renews the table in README.md.
use rule claims as summary with:
    input:
        data=study.path("results/claims.csv"),
    output:
        study.path("results/claims.md"),
    log:
        study.path("logs/summary.log"),
    params:
        task="readme",
        settings=lambda wildcards: study.json(readme=study.is_default),
