"""Which edits make a finished job stale. tests/test_compiling.py has those to compiled code."""

import os
from pathlib import Path

import pandas as pd
import pytest

from experiments.engine.cache.fingerprint import Fingerprints
from experiments.engine.config import data

FILES = {
    "mine/f.py": """\
from pathlib import Path

import helpers


def f(x, rows):
    from helpers.late import SCALE

    return SCALE * (x - rows) - helpers.SHIFT - float(Path("offset.txt").read_text())
""",
    "mine/helpers/__init__.py": "SHIFT = 1\n",
    "mine/helpers/late.py": "SCALE = 2\n",
    "mine/unused.py": "A = 1\n",
    "offset.txt": "3\n",
    "rows.csv": "xi\n" + "".join(f"{i}.5\n" for i in range(20)),
}
USER = (
    "problem.user={function: mine/f.py:f, samples: rows.csv, x0: 0} experiment.user.repetitions=1"
)
JOB = "user_table/user"


def test_a_job_is_stale_once_anything_that_it_used_differs(folder, monkeypatch):
    def is_stale(overrides=""):
        study = folder.only("user", f"{USER} {overrides}")
        return study.is_stale(study.solves[JOB])

    folder.write(FILES)
    recipe = folder.only("user", USER).solves[JOB]
    folder.run(recipe)
    assert not is_stale("solver.simplicial.grid=2")
    assert is_stale("solver.differentiable.kappa=3")
    for name, text in FILES.items():
        # Same size and same modification time: only the content tells.
        times = Path(name).stat()
        folder.write({name: text.translate(str.maketrans("123f", "456g"))})
        os.utime(name, ns=(times.st_atime_ns, times.st_mtime_ns))
        is_intact = Fingerprints().intact_recipe(Path(recipe.fingerprint)) is not None
        assert is_intact == (name == "mine/unused.py"), name
        folder.write({name: text})
    # While its run is current, planning does not read the data again.
    monkeypatch.setattr(data, "_read", lambda *given: pytest.fail("the data were read"))
    assert not is_stale()


def test_an_upgraded_package_makes_a_job_stale(folder, ridge, monkeypatch):
    folder.write({**ridge, "site-packages/tools/__init__.py": "VERSION = 1\n"})
    folder.edit("ridge.py", "import grsaa", "import grsaa, tools")
    monkeypatch.setenv("PYTHONPATH", str(folder.path / "site-packages"), prepend=os.pathsep)
    small = "experiment.ridge={samples: 100, repetitions: 1, law: {name: uniform}}"
    recipe = folder.study(small).solves["ridge/n2"]
    folder.run(recipe)
    assert not folder.study(small).is_stale(recipe)
    folder.write({"site-packages/tools/__init__.py": "VERSION = 2\n"})
    assert folder.study(small).is_stale(recipe)


def test_a_new_part_in_a_folder_of_data_makes_a_job_stale(folder):
    folder.write(FILES)
    Path("parts").mkdir()
    pd.read_csv("rows.csv").to_parquet("parts/0.parquet")
    overrides = f"{USER} problem.user.samples=parts"
    recipe = folder.only("user", overrides).solves[JOB]
    folder.run(recipe)
    assert Fingerprints().intact_recipe(Path(recipe.fingerprint))
    pd.read_csv("rows.csv").to_parquet("parts/1.parquet")
    assert not Fingerprints().intact_recipe(Path(recipe.fingerprint))
