"""No variant passes for the paper, and an experiment that is switched off is reported missing."""

from pathlib import Path

import pandas as pd
import pytest

from experiments.engine.report.recipes import report_recipes
from experiments.engine.runs.execute import run_job
from experiments.engine.targets import locate

README = "<!-- verdicts -->\nas shipped\n<!-- end of verdicts -->\n"
NOT_THE_PAPERS = "not the paper's setting"


def make(study, *rules):
    """The solves and these rules, in this process. Returns the verdicts."""
    for job in study.jobs.values():
        runs, _, times = map(Path, study.solves[job.path].outputs)
        run_job(job, runs)
        times.write_text("[]")
    for recipe in map(
        report_recipes(study).get, (*rules, "claims", "summary", "provenance", "report")
    ):
        paths = ([Path(name) for name in names] for names in (recipe.inputs, recipe.outputs))
        locate(recipe.function)(*paths, **recipe.arguments)
    return pd.read_csv(study.path("results/claims.csv"), index_col="claim", keep_default_na=False)


def test_the_config_is_the_shipped_one(folder):
    study = folder.study()
    assert study.differences == [], "after a deliberate change to config/, run `make ship`"
    assert report_recipes(study)["summary"].arguments["renews_readme"]
    assert not any(report_recipes(study)["claims"].arguments["departures"].values())


def test_an_edited_market_says_so_everywhere_and_leaves_the_readme(folder):
    folder.write({"README.md": README})
    folder.edit("config/config.yaml", "preset: full", "preset: quick")
    folder.edit("config/problem/market.yaml", "[2, 3, 1]", "[1, 1, 4]")
    assert folder.study().outdir == Path()
    assert not report_recipes(folder.study())["summary"].arguments["renews_readme"]
    claims = make(folder.only("market", outdir="."), "figures2_3")
    assert claims.verdict.market_prices == NOT_THE_PAPERS
    assert "problem.market.weights = [1.0, 1.0, 4.0]" in claims.departures.market_prices
    assert Path("README.md").read_text() == README
    for name in ("claims.md", "claims.csv", "report.html", "provenance.json"):
        assert "problem.market.weights = [1.0, 1.0, 4.0]" in Path("results", name).read_text()


def test_another_fraction_is_not_judged_and_loses_the_papers_times(folder):
    changed = "experiment.svi_table.fraction=0.0002"
    assert report_recipes(folder.study(changed))["table3_first_sign"].arguments["paper"] == {}
    assert report_recipes(folder.study(changed))["table2_figure6"].arguments["paper"]
    small = "experiment.svi_table={samples: 1e4, dimensions: 1, signs: as_printed}"
    study = folder.only("svi_table", f"{changed} {small}")
    claims = make(study, "table3_first_sign", "table3_other_sign")
    assert claims.verdict.reinforcement_wins == NOT_THE_PAPERS
    table = Path("out/results/tables/table3_svi_reinforcement")
    assert "paper" not in table.with_suffix(".csv").read_text()
    for kind in (".md", ".tex"):
        text = table.with_suffix(kind).read_text()
        assert "fraction = 0.0002" in text
        assert "beside ours" not in text
        assert "paper's seconds" not in text


def test_a_market_of_four_goods_is_not_held_to_twelve_iterations(folder):
    market = "{weights: [2,3,1,1], endowment: [1,1,1,1], technology: [], start: null}"
    study = folder.only("market", f"problem.market={market} experiment.market.repetitions=3")
    study.check()
    assert make(study, "figures2_3").verdict.market_iterations == NOT_THE_PAPERS
    assert report_recipes(study)["figures2_3"].arguments["paper"] == {}
    assert "last iteration" not in Path("out/results/report.html").read_text()


@pytest.mark.parametrize("change", ["seed=1", "problem.sine.law.name=norm", "tol=1e-9"])
def test_a_choice_of_ours_makes_a_variant_that_is_still_judged(folder, change):
    study = folder.study(change, outdir=".")
    assert [difference.split()[0] for difference in study.differences] == [change.split("=")[0]]
    assert not any(report_recipes(study)["claims"].arguments["departures"].values())
    assert not report_recipes(study)["summary"].arguments["renews_readme"]


def test_a_caption_names_the_preset_and_gives_a_changed_law_whole(folder):
    changes = "experiment.sine_large.repetitions=4 problem.sine.law.name=norm"
    changes += " experiment.market.repetitions=4 solver.simplicial.grid=2"  # no part of this table
    assert folder.study(preset="quick").in_brief == ["preset quick"]
    assert report_recipes(folder.study(changes, preset="quick"))["table2_figure6"].arguments[
        "differences"
    ] == [
        "preset quick",
        "experiment.sine_large.repetitions = 4",
        'problem.sine.law.name = "norm"',
        "problem.sine.law is norm(loc=-1, scale=2)",
    ]


def test_an_edit_that_the_preset_overrules_gives_a_warning(folder, capsys):
    folder.only("", preset="quick").check()
    assert not capsys.readouterr().err
    folder.edit("config/experiment/market.yaml", "repetitions: 50", "repetitions: 7")
    folder.only("").check()
    assert not capsys.readouterr().err
    folder.only("", preset="quick").check()
    assert capsys.readouterr().err == (
        "warning: experiment.market.repetitions = 7 in config/experiment/market.yaml has no "
        "effect, since the preset 'quick' sets it to 3\n"
    )


def test_with_everything_off_the_verdicts_and_the_report_say_what_is_missing(folder):
    claims = make(folder.only(""))
    assert set(claims.verdict) == {"not run"}
    assert "experiment.sine_large is switched off" in claims.finding.dh_reaches
    report = Path("out/results/report.html").read_text()
    assert "Missing from this report: experiment.schedules is switched off" in report
    assert "experiment.cournot is switched off" not in report


def test_a_rule_makes_what_it_can_with_one_of_its_experiments_off(folder):
    make(folder.only("sine_levels", preset="quick"), "sine_sensitivity")
    tables = [pd.read_csv(f"out/results/tables/extra_sine_{n}.csv") for n in ("levels", "laws")]
    assert list(map(len, tables)) == [2, 0]
