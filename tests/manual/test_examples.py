"""The manual's examples print what its pages show, and draw its pictures.

With GRSAA_PICTURES set to a folder, as by `make pictures`, the pictures are copied there.
"""

import doctest
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pytest

from experiments import ROOT

DOCS = ROOT / "docs"


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with plt.rc_context({"savefig.dpi": 130}):
        yield
    plt.close("all")


def blocks(page):
    """The language and the text of each."""
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (DOCS / page).read_text("utf-8"))


def check_pictures(page, folder="."):
    names = re.findall(r"\]\(pictures/(.*?)\)", (DOCS / page).read_text("utf-8"))
    assert names
    for name in names:
        assert plt.imread(Path(folder, name)).std() > 0
        if kept := os.environ.get("GRSAA_PICTURES"):
            shutil.copy(Path(folder, name), kept)


def drawing(name):
    return runpy.run_path(DOCS / "pictures/draw.py")[name]


@pytest.mark.parametrize("page", ["tutorial-path.md", "tutorial-homotopy.md"])
def test_a_tutorial_in_python(page, capsys):
    names = {}
    for language, text in blocks(page):
        if language == "python":
            exec(text, names)
        else:
            assert capsys.readouterr().out == text
    assert not capsys.readouterr().out
    check_pictures(page)


@pytest.mark.long
def test_the_tutorial_of_a_race():
    page, study = "tutorial-race.md", Path("study")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for language, text in blocks(page):
        if language == "sh":
            folder = study if study.exists() else "."
            environment = {**os.environ, "PATH": path}
            subprocess.run(["sh", "-ec", text], cwd=folder, env=environment, check=True)
        else:
            (study / text.split()[1]).write_text(text, "utf-8")
    shown, written = (
        re.findall(r"(?m)^\|.*", file.read_text("utf-8"))
        for file in (DOCS / page, study / "results/tables/duel_brief.md")
    )
    assert shown == written
    assert "optimistic" in (study / "steps/compare.html").read_text("utf-8")
    check_pictures(page, study / "figures")


def test_the_guide():
    text = "\n".join(text for _, text in blocks("guide.md"))
    examples = doctest.DocTestParser().get_doctest(text, {}, "guide.md", "guide.md", 0)
    outcome = doctest.DocTestRunner().run(examples, clear_globs=False)
    assert outcome.attempted
    assert not outcome.failed
    for name in ("cournot", "market"):
        drawing(name)(SimpleNamespace(**examples.globs))
    check_pictures("guide.md")


def test_the_picture_of_the_method():
    drawing("zeros")()
    check_pictures("method.md")
