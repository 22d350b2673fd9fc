"""The article says what its CSVs bear out, and nothing else."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from experiments.article import games, race, verdicts
from experiments.article.contest import CHARGED, FREE, Pair
from experiments.article.document import write_article
from experiments.article.results import Results
from experiments.article.section import SECTION
from experiments.article.wording import between
from experiments.engine.config.variant import shipped
from experiments.engine.report.recipes import report_recipes
from experiments.engine.report.statistics import read_runs
from experiments.engine.report.verdicts import judge
from experiments.engine.runs.section import claims_in
from experiments.sections import sections

LATE, ADVISED, RESTARTS = "GRSAA, late", "GRSAA, L = 0.55N", "retrospective approximation"
CONTINUATION = "continuation in the precision"
MARKUP = '#panic("run") $x] *a* @b <c> \\ `'


@pytest.fixture
def files(tmp_path):
    """Writes tables by stem, beside the verdicts of a config with every experiment off."""
    claims = claims_in(section.claims for section in sections({}))
    missing = {claim.experiment: "it is off" for claim in claims.values()}
    unjudged, checks = judge(read_runs([]), claims, shipped(), {}, missing, [])

    def write(judged=(), **tables):
        verdict = [dict(judged).get(claim, "not run") for claim in unjudged.claim]
        tables = {"claims": unjudged.assign(verdict=verdict), "checks": checks, **tables}
        for stem, table in tables.items():
            table.to_csv(tmp_path / f"{stem}.csv", index=False)
        return [tmp_path / f"{stem}.csv" for stem in tables]

    return write


def raced(arms, **case):
    """From each arm's share solved and its two costs."""
    rows = pd.DataFrame(arms, index=["solved", FREE, CHARGED]).T.reset_index(names="arm")
    return rows.assign(near=rows.solved, runs=20, **(case or {"problem": "sine", "n": 3, "N": 100}))


@pytest.mark.parametrize(
    ("own", "other", "free", "charged"),
    [
        ((100, 4, 8), (100, 6, 6), "wins", "loses"),
        ((100, 4, 8), (100, 4.5, 9), "ties", "ties"),
        ((100, 90, 180), (40, 5, 5), "wins", "wins"),
        ((100, 90, 180), (95, 5, 5), "loses", "loses"),
        ((0, 1, 1), (5, 50, 50), "ties", "ties"),
    ],
)
def test_failing_cheaply_is_no_win(own, other, free, charged):
    pair = Pair(raced({"a": own, "b": other}, case="one"), "a", "b")
    assert [pair.outcomes(cost).item() for cost in (FREE, CHARGED)] == [free, charged]


def test_the_race_draws_its_conclusions_from_its_table(files):
    def told(late):
        table = raced({ADVISED: (100, 40, 80), LATE: late, RESTARTS: (100, 6, 6)})
        return race.contents(Results(files(extra_rivals=table), shipped()))

    good, poor = told((100, 4, 8)), told((50, 4, 8))
    assert "solves 20 of 20" in good["conclusion"]
    assert "beats the one that the paper advises" in good["conclusion"]
    assert "wins on the sine system, with Jacobians free" in good["retrospective"]
    assert "charged, it loses" in good["retrospective"]
    assert "solves 10 of 20" in poor["conclusion"]
    assert "beats" not in poor["conclusion"]
    assert "advice" in good["advice"]
    assert "advice" not in poor["advice"]


@pytest.mark.parametrize(("passes", "is_beaten"), [(5, True), (50, False)])
def test_continuation_is_said_to_win_only_if_it_does(files, passes, is_beaten):
    arms = {LATE: (100, 15, 30), RESTARTS: (10, 90, 99), CONTINUATION: (100, passes, passes)}
    table = raced(arms, correlation=-0.7, precision=100)
    told = games.contents(Results(files(extra_game_difficulty=table), shipped()))
    assert ("beats the paper's" in told["conclusion"]) == is_beaten
    assert ("worth trying" in told["advice"]) == is_beaten


def test_the_abstract_follows_the_verdicts(files):
    judged = {"market_prices": "not reproduced", "best_segments": "reproduced"}
    main = verdicts.contents(Results(files(judged), shipped()))["main"]
    assert "We do not reproduce the prices" in main
    assert "We reproduce the advised number" in main
    assert "no verdict on the method's lead" in main


def test_a_table_of_robustness_counts_only_if_it_is_of_these_runs_and_settings(files):
    def told(**tables):
        return verdicts.contents(Results(files(**tables), shipped()))["robustness"]

    claims = pd.read_csv(files()[0])[["claim", "verdict", "finding"]]
    settings = {"default": "", **shipped()["robustness"]}
    table = pd.concat(claims.assign(setting=s, overrides=text) for s, text in settings.items())
    is_moved = (table.claim == "dh_jumps") & (table.setting == "seed_2")
    table = table.assign(verdict=table.verdict.mask(is_moved, "partly"))
    ((_, before, after),) = told(extra_robustness=table)["table"]["rows"]
    assert (before, after) == ("not run", "partly with seed 2")
    for old in (table.assign(finding="Another."), table.replace("seed=2", "seed=3")):
        assert "left out" in told(extra_robustness=old)
    assert "not been run" in told()


def test_a_range_keeps_its_bounds():
    table = pd.DataFrame({"gain": [0.5, 3.0], "bound gain": ["at most", None]})
    assert between(table, "gain") == "≤ 0.500 to 3.00"


def test_it_is_typeset_alike_twice_with_markup_as_text_and_most_experiments_off(files, tmp_path):
    table = raced({MARKUP: (100, 4, 8)}, problem=MARKUP, n=3, N=100)
    inputs = [*files(extra_rivals=table), *SECTION.article.sources]

    def typeset(name, in_brief):
        write_article(inputs, [tmp_path / name], shipped(), in_brief)
        return (tmp_path / name).read_bytes()

    first = typeset("a.pdf", [MARKUP])
    assert first.startswith(b"%PDF")
    assert b"CreationDate" not in first
    assert typeset("b.pdf", [MARKUP]) == first != typeset("c.pdf", [])


def test_it_is_due_again_when_the_table_of_robustness_appears(folder, files):
    def study():
        return folder.only("user")

    recipe = report_recipes(study())["article"]
    Path("out/results/tables").mkdir(parents=True)
    for path in files():
        shutil.copy(path, "out/results")
    folder.run(recipe)
    assert not study().is_stale(recipe)
    Path("out/results/tables/extra_robustness.csv").write_text("claim\n")
    assert study().is_stale(recipe)
