import shutil
import subprocess
import sys

import pytest

from experiments import ROOT
from experiments.engine.config.compose import CONFIG
from experiments.engine.runs.study import Study
from experiments.sections import sections

RIDGE = {
    "ridge.py": """\
import numpy as np

import grsaa


def build(n, penalty):
    def f(x, xi):
        return (1 + penalty) * x - np.cos(np.outer(xi, np.arange(1, n + 1)))

    return grsaa.Problem(f)
""",
    "config/experiment/ridge.yaml": """\
ridge:
  problem:
    _target_: ridge.build
    penalty: 0.5
  law: {name: norm, loc: 0, scale: 1}
  start: {low: -1, high: 1}
  dimensions: [2, 4]
  samples: [1e3, 1e4]
  arms:
    - {schedule: uniform, segments: 1}
    - {schedule: geometric, segments: 20}
    - {schedule: default}
  repetitions: 3
""",
}


class Folder:
    """A user's working folder, driven through the study rather than through Snakemake."""

    def __init__(self, path):
        self.path = path

    def write(self, files):
        for name, text in files.items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_text(text, encoding="utf-8")

    def edit(self, name, old, new):
        text = (self.path / name).read_text("utf-8")
        assert old in text
        self.write({name: text.replace(old, new, 1)})

    def study(self, overrides="", **options):
        return Study(sections, {"overrides": overrides, **options}, self.path / "config")

    def only(self, experiment, overrides="", **options):
        """A study with every other experiment switched off."""
        names = {path.stem for path in CONFIG.glob("experiment/*.yaml")} - {experiment}
        off = " ".join(f"experiment.{name}.enabled=false" for name in sorted(names))
        return self.study(f"{off} {overrides}", **{"outdir": "out", **options})

    def start(self, recipe):
        """In a process of its own, as the workflow does."""
        launcher = f"import sys, runpy; sys.path.append({str(ROOT)!r}); "
        launcher += "runpy.run_module('experiments.engine.cache.start', run_name='__main__')"
        command = [sys.executable, "-c", launcher, recipe.saved()]
        return subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )

    def run(self, recipe):
        process = self.start(recipe)
        printed = process.communicate()[0]
        assert process.returncode == 0, printed


@pytest.fixture(scope="session")
def ridge():
    """The two files of an experiment of one's own."""
    return RIDGE


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(CONFIG, tmp_path / "config")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    # Python would not see an edit made within a second that keeps a file's size.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    yield Folder(tmp_path)
    for name, module in list(sys.modules.items()):
        if name == "examples" or str(tmp_path) in str(vars(module).get("__file__")):
            del sys.modules[name]
