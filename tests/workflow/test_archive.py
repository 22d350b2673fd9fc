"""Runs are packed into one file, and taken from it in place of solving."""

import json
import shutil
from pathlib import Path

import pytest

from experiments.engine.config.values import ConfigError
from experiments.engine.report.recipes import report_recipes
from experiments.engine.targets import locate

ARCHIVE = "out/results/runs.zip"


def call(recipe):
    paths = ([Path(name) for name in names] for names in (recipe.inputs, recipe.outputs))
    locate(recipe.function)(*paths, **recipe.arguments)


def test_the_runs_come_back_as_they_were_but_only_for_their_own_settings(folder):
    solved = folder.only("illustration")
    (solve,), recipes = solved.solves.values(), report_recipes(solved)
    folder.run(solve)
    for rule in ("provenance", "archive"):
        call(recipes[rule])
    shutil.rmtree(".solved")

    redrawn = folder.only("illustration", outdir="again", runs=ARCHIVE)
    redrawn.check()
    (unpack,), recipes = redrawn.solves.values(), report_recipes(redrawn)
    assert "archive" not in recipes
    folder.run(unpack)
    call(recipes["provenance"])
    for theirs, ours in zip(solve.outputs, unpack.outputs, strict=True):
        assert Path(theirs).read_bytes() == Path(ours).read_bytes()
    facts = [json.loads(Path(f, "results/provenance.json").read_text()) for f in ("out", "again")]
    assert facts[0] == facts[1]
    assert not Path(".solved").exists()
    # What was only unpacked does not pass for solved.
    solving = folder.only("illustration", outdir="again")
    assert solving.is_stale(solving.solves["illustration/sine"])

    with pytest.raises(ConfigError, match="no runs with this config's settings for illustration"):
        folder.only("illustration", "seed=1", runs=ARCHIVE).check()
    Path(ARCHIVE).write_bytes(Path(ARCHIVE).read_bytes()[:-200])
    for name in (ARCHIVE, "absent.zip"):
        with pytest.raises(ConfigError, match=f"runs: {name} cannot be read"):
            folder.only("illustration", runs=name).check()
