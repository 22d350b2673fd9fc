# Li, Dang and Zhan (2024), arXiv:2403.00294, exhibit by exhibit. Run: snakemake --cores 8
# Each rule names its settings, in config/experiment. The code of Sections 2, 5.1, 5.2 and 5.3 is
# in the folders method, market, sine and svi of experiments.

import sys

sys.path.insert(0, workflow.basedir)

from experiments.engine.launch import begin, open_workload
from experiments.sections import sections

work = open_workload(sections, workflow, config)


include: "experiments/engine/inputs.smk"


rule all:
    """Everything: the paper's exhibits, the extras, the verdicts and the report"""
    input:
        work.outputs("all"),


rule paper:
    """The paper's 3 tables and 9 figures, without the extras and the verdicts"""
    input:
        work.outputs("paper"),


# The paper's exhibits


rule figure1:
    """Section 2: one path, and the sample that grows along it. From illustration.yaml"""
    input:
        files("figure1"),


rule figures2_3:
    """Section 5.1: the market's path to its equilibrium prices. From market.yaml"""
    input:
        files("figures2_3"),


rule table1_figures4_5:
    """Section 5.2: the differentiable method against the simplicial. From sine_methods.yaml"""
    input:
        files("table1_figures4_5"),


rule table2_figure6:
    """Section 5.2: the time of the differentiable method on large systems. From sine_large.yaml"""
    input:
        files("table2_figure6"),


rule table3:
    """Section 5.3: GRSAA against the standard homotopy, in both signs. From svi_table.yaml"""
    input:
        files("table3"),


rule figures7_9:
    """Section 5.3: cost against the number of segments L, in both signs. From svi_sweep.yaml"""
    input:
        files("figures7_9"),


# Extras, which the paper does not have


rule schedules:
    """Extra to Section 2: the schedules and the default strategy compared. From schedules.yaml"""
    input:
        files("schedules"),


rule endless:
    """Extra to Section 2: the endless path's distance to a true root. From endless.yaml"""
    input:
        files("endless"),


rule market_error:
    """Extra to Section 5.1: sampling error against N. From market_error.yaml"""
    input:
        files("market_error"),


rule sine_sensitivity:
    """Extra to Section 5.2: Table 1 by level and by law. From sine_levels.yaml, sine_laws.yaml"""
    input:
        files("sine_sensitivity"),


rule sine_large_simplicial:
    """Extra to Section 5.2: the simplicial method at n = 15. From sine_large_simplicial.yaml"""
    input:
        files("sine_large_simplicial"),


rule svi_trackers:
    """Extra to Section 5.3: cost against L with two trackers. From svi_trackers.yaml"""
    input:
        files("svi_trackers"),


rule svi_exact:
    """Extra to Section 5.3: Table 3 with a standard tracker. From svi_exact.yaml"""
    input:
        files("svi_exact"),


rule rival_methods:
    """Extra: GRSAA against other methods on all three problems. From rival_methods.yaml"""
    input:
        files("rival_methods"),


rule user:
    """Extra: your own function and data, named in config/problem/user.yaml. From user.yaml"""
    input:
        files("user"),


# The verdicts and the report


rule claims:
    """A verdict on each of the paper's claims, with its checks, by config/claims.yaml"""
    input:
        files("claims"),


rule summary:
    """The verdicts in brief, in results/claims.md and the README"""
    input:
        files("summary"),


rule provenance:
    """The commit, settings, packages and processor behind the results"""
    input:
        files("provenance"),


rule report:
    """All exhibits and verdicts on one page, results/report.html"""
    input:
        files("report"),


# The exhibits of Section 5.3, one sign at a time


rule table3_first_sign:
    """The part of table3 in the first sign, which by default is the paper's"""
    input:
        files("table3_first_sign"),


rule table3_other_sign:
    """The part of table3 in the other sign"""
    input:
        files("table3_other_sign"),


rule figures7_9_first_sign:
    """The part of figures7_9 in the first sign, which by default is the paper's"""
    input:
        files("figures7_9_first_sign"),


rule figures7_9_other_sign:
    """The part of figures7_9 in the other sign"""
    input:
        files("figures7_9_other_sign"),


include: "experiments/engine/rules.smk"


onstart:
    begin(workflow, work)


onsuccess:
    print(work.ending, file=sys.stderr)
