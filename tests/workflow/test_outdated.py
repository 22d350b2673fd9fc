"""Files that a run of only some rules leaves behind, and runs that were edited."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from experiments.compare import main
from experiments.engine.cache.fingerprint import Recorder
from experiments.engine.report.outdated import NOTICE, mark_outdated
from experiments.engine.report.recipes import report_recipes

VERDICTS = ["claims.csv", "checks.csv", "provenance.json", "report.html", "claims.md"]
TEXTS = {".csv": 'finding,value\n"a, b",-1\n', ".json": '{"seed": 0}'}


def finish(recipes):
    """With stand-ins for their outputs."""
    nothing_used = Recorder(False, []).snapshot() | {"files": {}, "outputs": {}}
    for recipe in recipes:
        for name in recipe.outputs:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(TEXTS.get(Path(name).suffix, "<html><body></body>"))
        Path(recipe.fingerprint).parent.mkdir(parents=True, exist_ok=True)
        Path(recipe.fingerprint).write_text(json.dumps({"task": recipe.identity, **nothing_used}))


def marked():
    return [name for name in VERDICTS if NOTICE in Path("out/results", name).read_text()]


def test_only_what_speaks_of_other_runs_or_settings_is_marked(folder):
    study = folder.only("market")
    finish((recipes := report_recipes(study)).values())
    assert mark_outdated(study) == marked() == []
    mark_outdated(study, recipes["figures2_3"].outputs)
    assert marked() == ["report.html"]
    folder.edit("config/experiment/market.yaml", "segments: 20", "segments: 10")
    for _ in range(2):
        mark_outdated(study := folder.only("market"), study.solves["market/market"].outputs)
    assert marked() == VERDICTS
    assert "figures/fig2_market_distance.png\n" in Path("out/results/outdated.txt").read_text()
    assert Path("out/results/claims.md").read_text().count(NOTICE) == 1
    assert json.loads(Path("out/results/provenance.json").read_text())["outdated"] == NOTICE
    claims = pd.read_csv("out/results/claims.csv")
    assert claims.to_dict("records") == [{"finding": "a, b", "value": -1, "outdated": NOTICE}]
    finish(report_recipes(study).values())
    assert mark_outdated(study) == []
    assert not Path("out/results/outdated.txt").exists()


def test_an_edited_run_is_stale_in_its_own_folder_and_is_not_compared(folder, capsys):
    small = "experiment.market={samples: 100, repetitions: 2}"
    (study := folder.only("market", small)).record()
    folder.run(study.solves["market/market"])
    shutil.copytree("out", "copy")
    folder.edit("copy/results/runs/market/market.csv", "True", "False")
    for outdir in ("out", "copy"):
        study = folder.only("market", small, outdir=outdir)
        is_stale = study.is_stale(study.solves["market/market"])
        assert is_stale == bool(study.edited_runs) == (outdir == "copy")
    with pytest.raises(SystemExit, match="2"):
        main(["out", "copy"])
    assert "market.csv: it is not what its job wrote" in capsys.readouterr().err
