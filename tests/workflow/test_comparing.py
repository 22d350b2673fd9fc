"""Sweeps, and the comparison of finished folders."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments import ROOT
from experiments.compare import main
from experiments.engine.config.settings import look_up
from experiments.engine.config.values import ConfigError
from experiments.engine.runs.execute import run_job
from experiments.engine.workload import Workload
from experiments.sections import sections

SMALL = "experiment.market={samples: 200, repetitions: 12}"


def sweep(folder, text, **options):
    return Workload(sections, {"sweep": text, **options}, folder.path / "config")


def finish(study):
    """Its solves, in this process."""
    study.record()
    for path, recipe in study.solves.items():
        run_job(study.jobs[path], Path(recipe.outputs[0]))
        Path(recipe.fingerprint).write_text(json.dumps({"task": recipe.identity}))


def test_a_sweep_is_the_product_of_its_keys_on_top_of_preset_and_overrides(folder):
    text = "seed=range(1,3) experiment.sine_methods.dimensions=[3,4],[5]"
    work = sweep(folder, text, preset="quick", overrides="tol=1e-7", outdir="s")
    found = {name: study.settings.plain for name, study in work.studies.items()}
    assert [
        (name, keys["seed"], keys["experiment"]["sine_methods"]["dimensions"])
        for name, keys in found.items()
    ] == [
        ("seed-1_dimensions-3-4", 1, [3, 4]),
        ("seed-1_dimensions-5", 1, [5]),
        ("seed-2_dimensions-3-4", 2, [3, 4]),
        ("seed-2_dimensions-5", 2, [5]),
    ]
    assert {(k["tol"], k["experiment"]["market"]["samples"]) for k in found.values()} == {
        (1e-7, 1000)
    }
    assert work.outputs("figure1")[-2:] == ["s/compare.html", "s/compare.csv"]
    awaited = work.awaited("compare-variants", ["figure1"])
    assert {Path(name).stem for name in awaited} == {"fig1_method"}


@pytest.mark.parametrize(
    ("key", "text", "values"),
    [
        ("problem.user.columns", "[größe],[höhe, b]", [["größe"], ["höhe", "b"]]),
        ("problem.user.format.sheet", "Bob's,a(1,é:f", ["Bob's", "a(1", "é:f"]),
        ("seed", "range(1, 4)", [1, 2, 3]),
    ],
)
def test_a_sweep_takes_what_an_override_takes(folder, key, text, values):
    studies = sweep(folder, f"{key}={text}", preset="quick").studies.values()
    assert [look_up(study.settings.plain, key) for study in studies] == values


def test_a_swept_text_names_no_place_outside_the_sweep(folder):
    work = sweep(folder, "problem.user.format.sheet='../../a b','$(a),b'", outdir="s")
    assert [str(study.outdir) for study in work.studies.values()] == [
        "s/sheet-..-..-a-b",
        "s/sheet-a-b",
    ]
    sheets = [s.settings.plain["problem"]["user"]["format"]["sheet"] for s in work.studies.values()]
    assert sheets == ["../../a b", "$(a),b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed=1", "sweep: should give 2 to"),
        ("seed=range(1000000000)", "sweep: should give 2 to"),
        ("seed=1,1", "seed: .* not repeat"),
        ("seed=interval(1,2)", "seed: sweep over a list"),
        ("preset=glob(*)", "preset: sweep over a list"),
        ("seed=range(1,4,0)", "seed: .* a step other than 0"),
        ("seed=range(0.5, 2, 0)", "seed: .* a step other than 0"),
        ("seed=1,[", "seed: cannot read"),
        ("tol=1,2", "tol: it is swept"),
        ("sede=1,2", "sede: unknown key .did you mean seed"),
        ("solver.differentiable.kappa=2,1", "(?s)solver.*in the variant .*kappa=1"),
    ],
)
def test_a_mistake_in_a_sweep(folder, text, message):
    with pytest.raises(ConfigError, match=message):
        sweep(folder, text, overrides="tol=1e-7")


def test_ratios_pair_the_runs_even_where_the_arm_itself_is_swept(folder):
    for name, segments in (("<b>few", 2), ("many", 20)):
        finish(folder.only("market", f"{SMALL} experiment.market.segments={segments}", outdir="x"))
        Path("x").rename(name)
    main(["<b>few", "many"])
    table = pd.read_csv("compare.csv")
    assert list(table)[:3] == ["folder", "experiment.market.segments", "experiment"]
    many, few = (
        pd.read_csv(f"{name}/results/runs/market/market.csv").sample_evaluations
        for name in ("many", "<b>few")
    )
    theirs = stats.bootstrap(
        (many, few), lambda a, b: np.mean(a) / np.mean(b), paired=True, method="percentile", rng=0
    )
    ours = table.iloc[1][[f"sample_evaluations_{part}" for part in ("ratio", "low", "high")]]
    expected = [many.mean() / few.mean(), *theirs.confidence_interval]
    assert ours.tolist() == pytest.approx(expected, rel=0.01)
    page = Path("compare.html").read_text()
    assert "<b>" not in page
    places = [page.index(text) for text in ("market.segments", "Verdicts that", "Costs", "<img")]
    assert places == sorted(places)


def test_moved_verdicts_are_shown_and_leftovers_of_other_settings_are_not(folder, capsys):
    claims = pd.read_csv(ROOT / "results/claims.csv", keep_default_na=False).set_index("claim")
    claims = claims.drop(columns="outdated", errors="ignore")  # after a run of only some rules
    for seed, (name, verdict) in enumerate((("a", "reproduced"), ("b", "partly"))):
        finish(study := folder.only("market", f"{SMALL} seed={seed}", outdir=name))
        claims.loc["market_prices", "verdict"] = verdict
        claims.assign(variant="; ".join(study.differences)).to_csv(f"{name}/results/claims.csv")
    main(["a", "b"])
    page = Path("compare.html").read_text()
    assert page.count('class="verdict') == 2
    assert "The seeds differ" in page
    folder.only("market", f"{SMALL} seed=1 claims.resamples=9", outdir="b").record()
    main(["a", "b"])
    assert 'class="verdict' not in Path("compare.html").read_text()
    folder.only("market", f"{SMALL} seed=2", outdir="b").record()
    for other, message in (("b", "none of its runs has its latest"), ("c", "c: it has no runs")):
        with pytest.raises(SystemExit, match="2"):
            main(["a", other])
        assert message in capsys.readouterr().err


def test_a_variant_gets_a_short_name_and_a_rival_hides_no_ratio_of_iterations(folder):
    rival = "{method: {_target_: experiments.rivals.methods.hybr}}"
    keys = "problem: sine, dimensions: 3, samples: 200, repetitions: 4"
    arms = f"[{rival}, {{schedule: uniform, segments: 5}}]"
    folder.write({"config/experiment/race.yaml": f"race: {{{keys}, arms: {arms}}}"})
    override = "solver.differentiable.max_angle=0.1"
    folders = ["usual", str(folder.study(override).outdir)]
    for outdir, overrides in zip(folders, ("", override), strict=True):
        finish(folder.only("race", overrides, outdir=outdir))
    main(folders)
    table = pd.read_csv("compare.csv")
    assert table.folder.unique().tolist() == ["usual", "max-angle-0.1"]
    assert table.iterations_ratio.isna().tolist() == [True, False] * 2
    # Once for the homotopy's case, and once for all cases together.
    ratio = f"{table.iterations[3] / table.iterations[1]:#.3g}"
    assert Path("compare.html").read_text().count(f"iterations: </span>{ratio} [") == 2


def test_an_experiment_that_a_variant_never_ran_does_not_pass_for_unchanged(folder):
    for name, experiment in (("a", "illustration"), ("b", "illustration"), ("c", "market")):
        finish(folder.only(experiment, SMALL, outdir=name))
    main(["a", "b", "c"])
    assert "c has no runs to compare in illustration." in Path("compare.html").read_text()


def test_folders_of_version_0_2_0_can_be_compared(folder):
    for name, differences in (("a", []), ("b", ["tol = 1e-09"])):
        Path(name, "results/runs/svi_table").mkdir(parents=True)
        shutil.copy(
            ROOT / "tests/released/stored/0.2.0/svi_table.csv", f"{name}/results/runs/svi_table"
        )
        Path(name, "results/provenance.json").write_text(json.dumps({"differences": differences}))
    main(["a", "b", "--outdir", "both"])
    table = pd.read_csv("both/compare.csv")
    assert table.groupby("folder").tol.first().tolist() == [1e-8, 1e-9]
    assert set(table.sample_evaluations_ratio) == {1}


def test_a_key_of_one_arm_gets_a_column_of_its_own(folder, ridge):
    folder.write(ridge)
    small = "experiment.ridge={dimensions: 2, samples: 100, repetitions: 2}"
    for name, segments in (("a", 5), ("b", 9)):
        finish(
            folder.only(
                "ridge", f"{small} experiment.ridge.arms.1.segments={segments}", outdir=name
            )
        )
    main(["a", "b"])
    table = pd.read_csv("compare.csv")
    assert table["experiment.ridge.arms.1.segments"].tolist() == [5, 5, 5, 9, 9, 9]
    assert (table.sample_evaluations_ratio != 1).tolist() == [False] * 4 + [True, False]
