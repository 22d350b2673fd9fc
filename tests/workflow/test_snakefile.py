"""The real Snakefile at the quick preset, from a wheel that is installed outside the checkout."""

import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

from experiments import ROOT
from experiments.engine.report.recipes import report_recipes
from experiments.engine.runs.study import Study
from experiments.sections import sections

pytestmark = pytest.mark.xdist_group("snakefile")

TIMES = ["cpu_seconds", "wall_seconds"]
FEWER_JOBS = (
    "experiment.svi_sweep.dimensions=1 experiment.svi_trackers.signs=standard "
    "experiment.user.fractions=1 experiment.rival_methods.samples=1e3"
)


class Copy:
    """A folder from `grsaa init`, and the installed package that it uses."""

    def __init__(self, base):
        self.folder, self.site = base / "my study", base / "site"
        self.environment = {**os.environ, "PYTHONPATH": str(self.site)}
        self.python("-m", "build", "--no-isolation", "--outdir", base, ROOT, cwd=base)
        (wheel,) = base.glob("*.whl")
        self.python(
            "-m",
            "pip",
            "install",
            "--no-deps",
            "--no-index",
            "--target",
            self.site,
            wheel,
            cwd=base,
        )
        self.python(self.site / "bin/grsaa", "init", self.folder, cwd=base)

    def start(self, *arguments, cwd=None):
        return subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=cwd or self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def python(self, *arguments, cwd=None, status=0):
        process = self.start(*arguments, cwd=cwd)
        printed = process.communicate()[0]
        assert process.returncode == status, printed
        return printed

    def arguments(self, *more, outdir="out", overrides="", cores=8, sweep=None):
        config = ["preset=quick", f"outdir={outdir}", f"overrides={FEWER_JOBS} {overrides}"]
        config += [f"sweep={sweep}"] if sweep else []
        return "-m", "snakemake", *more, "--cores", cores, "--config", *config

    def snakemake(self, *more, status=0, **config):
        return self.python(*self.arguments(*more, **config), status=status)

    def planned(self, *more, **config):
        """The solves and the other rules that Snakemake would run now."""
        printed = self.snakemake(*more, "--dry-run", **config)
        rules = set(re.findall(r"^(?:local)?rule (\w+):", printed, re.MULTILINE))
        return set(re.findall(r"wildcards: job=(\S+)", printed)), rules - {"solve", "all"}

    def runs(self, outdir="out"):
        folder = self.folder / outdir / "results/runs"
        return {str(p.relative_to(folder).with_suffix("")): p for p in folder.glob("*/*.csv")}

    @contextmanager
    def edited(self, path, old, new):
        path = self.folder / path
        text, times = path.read_text(), path.stat()
        assert old in text
        path.write_text(text.replace(old, new, 1))
        try:
            yield
        finally:
            path.write_text(text)
            os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    copy = Copy(tmp_path_factory.mktemp("installed"))
    # Stand-ins for the committed results of a fresh clone, which must not pass for current.
    for stale in ("results/claims.csv", "results/tables/table1_sine_methods.csv"):
        (copy.folder / "out" / stale).parent.mkdir(parents=True, exist_ok=True)
        (copy.folder / "out" / stale).write_text("stale")
    copy.snakemake()
    return copy


def test_every_exhibit_is_made_from_the_installed_package(copy):
    out = copy.folder / "out"
    assert str(copy.site) in copy.python("-c", "import grsaa; print(grsaa.__file__)")
    for pattern, count in (("figures/fig[1-9]_*.p*", 18), ("results/tables/table[1-3]_*", 9)):
        assert len(list(out.glob(pattern))) == count
    assert not (copy.folder / "results").exists()
    runs = pd.concat(map(pd.read_csv, copy.runs().values()))
    assert runs.query("experiment == 'rival_methods'").arm.nunique() == 8
    assert runs[runs.method == "differentiable"].success.all()
    assert (runs.groupby(["problem", "n", "repetition"]).x0.nunique() == 1).all()
    table = pd.read_csv(out / "results/tables/table1_sine_methods.csv").set_index("n")
    pivots = runs.query("experiment == 'sine_methods' and method == 'simplicial' and n == 4")
    assert table.loc[4, "SH iterations"] == pytest.approx(pivots.iterations.mean())
    assert pd.read_csv(out / "results/claims.csv").verdict[0] != "stale"
    assert json.loads((out / "results/provenance.json").read_text())["seed"] == 0
    assert (out / "results/article.pdf").read_bytes().startswith(b"%PDF")
    report = (out / "results/report.html").read_text()
    assert report.count('src="data:image/png') == report.count("src=") >= 9
    links = re.findall(r'href="(.*?)"', report)
    assert len(links) > 12
    assert all(report.count(f'id="{link.removeprefix("#")}"') == 1 for link in links)


def test_editing_an_experiment_reruns_it_and_what_depends_on_it(copy):
    with copy.edited("config/experiment/market.yaml", "segments: 20", "segments: 10"):
        solves, rules = copy.planned()
    assert solves == {"market/market"}
    assert rules >= {"figures2_3", "claims", "summary", "provenance", "report"}
    assert "figure1" not in rules


@pytest.mark.long
def test_editing_the_solver_reruns_the_runs(copy):
    with copy.edited(copy.site / "grsaa/homotopy/tracker.py", "import", "import "):
        assert copy.planned()[0] == set(copy.runs())


def test_editing_a_plot_reruns_no_solve(copy):
    with copy.edited("experiments/market/exhibits.py", "iteration", "step"):
        assert copy.planned() == (set(), {"figures2_3", "market_error", "report", "article"})


@pytest.mark.long
def test_forcing_a_rule_makes_its_files_again_and_solves_nothing(copy):
    assert copy.planned("--forcerun", "figure1") == (set(), {"figure1", "report", "article"})
    assert copy.planned("claims", "--force") == (set(), {"claims"})


@pytest.mark.long
def test_snakemakes_own_flags_take_the_names_of_the_exhibits(copy):
    only = copy.planned("--until", "figure1", outdir="fresh")
    assert only == ({"illustration/sine"}, {"figure1"})
    assert "report" not in copy.planned("--omit-from", "report", outdir="fresh")[1]


def test_the_snakefile_lists_every_rule_with_what_it_shows_and_its_config(copy):
    listed = dict(re.findall(r"^(\w+) \((.+)\)$", copy.snakemake("--list-rules"), re.MULTILINE))
    written = re.findall(
        r'^(?:rule |    ")(\w+)"?:', (ROOT / "Snakefile").read_text("utf-8"), re.MULTILINE
    )
    study = Study(sections, {})
    rules = {"all", "paper", *study.exhibits, *study.groups, *report_recipes(study), "robustness"}
    solves = {"solve", "solve_part", "solve_setting", "solve_setting_part"}
    assert set(listed) == {*solves, "judge_setting", *rules}
    assert set(written) == rules - {"cournot"}
    parts = {part for group in study.groups.values() for part in group}
    for rule in {*study.exhibits, *study.groups} - parts - {"cournot"}:
        named = set(re.findall(r"(\w+)\.yaml", listed[rule].partition(". From ")[2]))
        assert named
        assert named <= set(study.exhibits[study.rules_in(rule)[0]].experiments)
        assert all((ROOT / f"config/experiment/{name}.yaml").is_file() for name in named)


def test_a_second_call_does_nothing_after_those_edits_and_dry_runs(copy):
    assert "Nothing to be done" in copy.snakemake()


@pytest.mark.long
def test_a_switched_off_rule_and_conda_say_why_they_are_refused(copy):
    assert "experiment.cournot is switched off" in copy.snakemake("cournot", "-n", status=1)
    assert "--sdm conda: not supported" in copy.snakemake("--sdm", "conda", status=2)


def test_a_mistake_stops_the_workflow_before_any_job(copy):
    printed = copy.snakemake(outdir="never", overrides="experiment.market.segments=5000", status=2)
    assert "config error: experiment.market.segments: L = 5000 is more than N = 1000" in printed
    assert "Traceback" not in printed
    assert not (copy.folder / "never").exists()
    assert "--config: it is given twice" in copy.snakemake("-C", "outdir=never", "-n", status=2)


@pytest.mark.long
def test_a_sweep_killed_on_one_core_resumes_and_agrees_with_eight(copy):
    """κ0 enters the market's runs, but not the sine system's, which are solved already."""
    rules = ("figures2_3", "sine_large_simplicial")
    arguments = {"outdir": "1.10", "cores": 1, "sweep": "solver.differentiable.kappa=2,3"}
    arguments["overrides"] = "experiment.market.repetitions=4"
    process = copy.start(*copy.arguments(*rules, **arguments))
    while len(done := list(copy.folder.glob("1.10/*/results/runs/*/*.csv"))) < 2:
        assert process.poll() is None
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    written, first = min((path.stat().st_mtime_ns, path) for path in done)
    copy.snakemake("--unlock", **arguments)
    copy.snakemake(*rules, **arguments)
    assert first.stat().st_mtime_ns == written
    usual, two, three = (copy.runs(name) for name in ("out", "1.10/kappa-2", "1.10/kappa-3"))
    sine = "sine_large_simplicial/sine"
    assert set(two) == set(three) == {sine, "market/market"}
    assert usual[sine].read_text() == two[sine].read_text() == three[sine].read_text()
    markets = [pd.read_csv(runs["market/market"]) for runs in (usual, two, three)]
    pd.testing.assert_frame_equal(markets[0], markets[1][:3], check_exact=True)
    table = pd.read_csv(copy.folder / "1.10/compare.csv").query("experiment == 'market'")
    assert table["solver.differentiable.kappa"].tolist() == [2, 3]
    ratio = markets[2].sample_evaluations.mean() / markets[1].sample_evaluations.mean()
    assert table.sample_evaluations_ratio.tolist() == pytest.approx([1, ratio])
    assert ratio != 1
    assert "for the folder <code>out</code>" in (copy.folder / "1.10/compare.html").read_text()


@pytest.fixture
def fresh(copy, ridge, tmp_path):
    """Another folder from `grsaa init`, with the two files of an experiment added."""
    copy.python(copy.site / "bin/grsaa", "init", tmp_path / "fresh")
    for name, text in ridge.items():
        (tmp_path / "fresh" / name).write_text(text)
    return tmp_path / "fresh"


def test_two_new_files_make_an_experiment(copy, fresh):
    copy.python("-m", "snakemake", "ridge", "--cores", 8, cwd=fresh)
    for name in ("results/tables/ridge.md", "results/tables/ridge.tex", "figures/ridge.pdf"):
        assert (fresh / name).exists()
    table = pd.read_csv(fresh / "results/tables/ridge.csv")
    assert (len(table), table.runs.sum(), table.failed.sum()) == (12, 36, 0)
    runs = pd.read_csv(fresh / "results/runs/ridge/n2.csv").query("samples == 10000")
    for x in map(json.loads, runs.x):
        assert x == pytest.approx([math.exp(-0.5) / 1.5, math.exp(-2) / 1.5], abs=0.02)
    copy.python("-m", "snakemake", "results/runs/ridge/n2.csv", "--forceall", "-c1", cwd=fresh)
    (origin,) = json.loads((fresh / "results/runs/ridge/n2.times").read_text())
    assert not origin["reused"]


@pytest.mark.long
def test_an_edit_and_a_dry_run_during_a_job_leave_its_result_stale(copy, fresh):
    waits = """
import os, sys, time
if "snakemake" not in sys.modules:
    os.mkdir("running")
    while not os.path.exists("edited"):
        time.sleep(0.05)
"""
    module = fresh / "ridge.py"
    module.write_text(module.read_text() + waits)
    command = ("-m", "snakemake", "results/runs/ridge/n2.csv", "--cores", 1)
    process = copy.start(*command, cwd=fresh)
    try:
        while not (fresh / "running").exists():
            assert process.poll() is None
            time.sleep(0.05)
        module.write_text(module.read_text().replace("1 + penalty", "2 + penalty"))
        copy.python(*command, "--dry-run", cwd=fresh)
    finally:
        (fresh / "edited").mkdir()
        printed = process.communicate()[0]
    assert process.returncode == 0, printed
    assert "job=ridge/n2" in copy.python(*command, "--dry-run", cwd=fresh)


def test_a_failed_job_shows_its_cause_and_leaves_the_old_verdicts_marked(copy, fresh):
    dies = "\nif not any('snakemake' in name for name in __import__('sys').modules): 1 / 0\n"
    (fresh / "ridge.py").write_text((fresh / "ridge.py").read_text() + dies)
    (fresh / "results").mkdir()
    shutil.copy(copy.folder / "out/results/claims.md", fresh / "results")
    command = ("-m", "snakemake", "results/runs/ridge/n2.csv", "--cores", 1)
    printed = copy.python(*command, cwd=fresh, status=1)
    assert "ZeroDivisionError" in printed
    assert max(map(len, printed.splitlines())) < 500
    assert (fresh / "results/claims.md").read_text().startswith("**Out of date")


@pytest.mark.long
def test_a_run_csv_that_was_cut_short_is_made_again_and_kept(copy):
    path = copy.runs()["illustration/sine"]
    whole = path.read_text()
    path.write_text(whole[:-9])
    printed = copy.snakemake()
    assert "warning: out/results/runs/illustration/sine.csv is not what its job wrote" in printed
    assert (path.read_text(), Path(f"{path}.edited").read_text()) == (whole, whole[:-9])
    assert "Out of date" not in (copy.folder / "out/results/report.html").read_text()
    assert not (copy.folder / "out/results/outdated.txt").exists()


@pytest.mark.long
def test_a_users_own_problem(copy):
    shutil.copy(copy.folder / "examples/trial.csv", copy.folder / "$(touch x) #2 <b>.csv")
    overrides = (
        "problem.user.function=examples/logistic.py:score problem.user.x0=[0,0,0] "
        "problem.user.samples='$(touch x) #2 <b>.csv'"
    )
    copy.snakemake("user", outdir="mine", overrides=overrides)
    table = pd.read_csv(copy.folder / "mine/results/tables/user_reinforcement.csv")
    assert table.strategy.tolist() == ["uniform, L = 200", "standard, L = 1", "default strategy"]
    assert not table.failed.any()
    assert (copy.folder / "mine/figures/user_sweep.png").exists()
    assert not (copy.folder / "x").exists()


@pytest.mark.long
def test_a_hydra_multirun_repeats_the_workflows_rows(copy):
    copy.python(
        "-m",
        "experiments.run",
        "--multirun",
        "run.n=3,4",
        "run.segments=8",
        "hydra.sweep.dir=one",
        "run.plot=true",
    )
    for index, n in enumerate((3, 4)):
        alone = pd.read_csv(copy.folder / f"one/{index}/run.csv").iloc[0]
        assert json.loads(alone.pop("path"))["x"][-1] == json.loads(alone.x)
        assert (copy.folder / f"one/{index}/path.png").exists()
        together = pd.read_csv(copy.runs()[f"sine_methods/n{n}"]).iloc[0]
        assert alone.drop(["experiment", *TIMES]).equals(together.drop(["experiment", *TIMES]))


def test_the_workflow_passes_its_linter(copy):
    assert "in a good condition" in copy.snakemake("--lint")


def test_the_bare_library_needs_neither_hydra_nor_snakemake(copy):
    (metadata,) = Path(copy.site).glob("grsaa-*/METADATA")
    needs = re.findall(r"^Requires-Dist: (?:hydra|snakemake).*", metadata.read_text(), re.MULTILINE)
    assert needs
    assert all("extra ==" in need for need in needs)
