"""The pins and the docs' examples stay in step with the code."""

import ast
import doctest
import json
import re
import tomllib

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import grsaa
from experiments import ROOT
from experiments.engine.report.summary import brief
from grsaa import files, problems

PINS, DEV_PINS, DOCS_PINS = (
    [line for line in (ROOT / name).read_text().splitlines() if "#" not in line]
    for name in ("requirements.txt", "requirements-dev.txt", "requirements-docs.txt")
)


def test_environment_yml_has_the_same_pins():
    assert yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"][-1]["pip"] == PINS


def test_the_pins_meet_every_requirement():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = (pin.split("==") for pin in PINS + DEV_PINS + DOCS_PINS)
    pinned = {canonicalize_name(name): version for name, version in pins}
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for need in map(Requirement, group):
            assert need.name == "grsaa" or pinned[canonicalize_name(need.name)] in need.specifier
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert project["version"] == grsaa.__version__ == cited["version"]


def test_the_examples_print_what_the_readme_shows():
    page = "README.md"
    text = re.sub(r"^```.*$", "", (ROOT / page).read_text("utf-8"), flags=re.MULTILINE)
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted
    assert not outcome.failed


def test_the_docstrings_example():
    assert tuple(doctest.testmod(grsaa.api.solver)) == (0, 2)
    assert tuple(doctest.testmod(grsaa.api.verification)) == (0, 2)


def test_the_readme_shows_the_committed_verdicts():
    assert brief(ROOT / "results/claims.csv") in (ROOT / "README.md").read_text("utf-8")


def test_the_committed_results_are_no_variant():
    assert json.loads((ROOT / "results/provenance.json").read_text())["differences"] == []


def test_the_workflow_and_validation_use_only_public_names_of_the_library():
    public = {
        "grsaa": {*grsaa.__all__, "__file__"},
        "grsaa.files": files.__all__,
        "grsaa.problems": problems.__all__,
        "grsaa.problems.kernels": ["CompiledMarket", "GameKernel", "SineKernel", "SviKernel"],
    }
    paths = {*ROOT.glob("experiments/**/*.py"), *ROOT.glob("validation/**/*.py")}
    for path in paths - {ROOT / "validation/speed/meter.py"}:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            match node:
                case ast.ImportFrom(module, names) if module.split(".")[0] == "grsaa":
                    assert {name.name for name in names} <= set(public.get(module, ())), path
                case ast.Import(names):
                    assert not any(name.name.startswith("grsaa.") for name in names), path
                case ast.Attribute(ast.Name("grsaa"), name):
                    assert name in public["grsaa"], path


def test_every_link_in_the_docs_leads_somewhere():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")):
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8").lower())
                anchors = {re.sub(r"[^\w -]", "", line).replace(" ", "-") for line in headings}
                assert anchor in anchors, f"{page.name}: {target}#{anchor}"
