"""The real Snakefile at the quick preset, from a wheel that is installed outside the checkout."""

import json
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

from experiments.workflow import ROOT

pytestmark = pytest.mark.xdist_group("snakefile")

TIMES = ["cpu_seconds", "wall_seconds"]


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

    def arguments(self, *more, outdir="out", overrides="", cores=8):
        config = ["preset=quick", f"outdir={outdir}", *[f"overrides={overrides}"] * bool(overrides)]
        return "-m", "snakemake", *more, "--cores", cores, "--config", *config

    def snakemake(self, *more, status=0, **config):
        return self.python(*self.arguments(*more, **config), status=status)

    def planned(self):
        """The solves and the other rules that Snakemake would run now."""
        printed = self.snakemake("--dry-run")
        rules = set(re.findall(r"^(?:local)?rule (\w+):", printed, re.MULTILINE))
        return set(re.findall(r"wildcards: job=(\S+)", printed)), rules - {"solve", "all"}

    def runs(self, outdir="out"):
        folder = self.folder / outdir / "results/runs"
        return {str(p.relative_to(folder).with_suffix("")): p for p in folder.glob("*/*.csv")}

    @contextmanager
    def edited(self, path, old, new):
        """Afterwards the file and the results are as they were, modification times included."""
        path, results, kept = self.folder / path, self.folder / "out", self.folder / "kept"
        text, times = path.read_text(), path.stat()
        assert old in text
        shutil.copytree(results, kept)
        path.write_text(text.replace(old, new, 1))
        try:
            yield
        finally:
            path.write_text(text)
            os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
            shutil.rmtree(results)
            kept.rename(results)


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
    assert runs[runs.method == "differentiable"].success.all()
    assert (runs.groupby(["problem", "n", "repetition"]).x0.nunique() == 1).all()
    table = pd.read_csv(out / "results/tables/table1_sine_methods.csv").set_index("n")
    pivots = runs.query("experiment == 'sine_methods' and method == 'simplicial' and n == 4")
    assert table.loc[4, "SH iterations"] == pytest.approx(pivots.iterations.mean())
    assert table.loc[4, "paper SH iterations"] == 3707
    assert pd.read_csv(out / "results/claims.csv").verdict[0] == "reproduced"
    assert json.loads((out / "results/provenance.json").read_text())["seed"] == 0
    report = (out / "results/report.html").read_text()
    assert report.count('src="data:image/png') == report.count("src=") >= 9
    assert "href=" not in report


def test_a_second_call_does_nothing(copy):
    assert "Nothing to be done" in copy.snakemake()


def test_editing_an_experiment_reruns_it_and_what_depends_on_it(copy):
    with copy.edited("config/experiment/market.yaml", "segments: 20", "segments: 10"):
        rules = {"figures2_3", "claims", "summary", "provenance", "report"}
        assert copy.planned() == ({"market/market"}, rules)


def test_editing_the_solver_reruns_the_runs(copy):
    with copy.edited(
        copy.site / "grsaa/differentiable/tracker.py", "_MAX_GROWTH = 2.5", "_MAX_GROWTH = 2.0"
    ):
        assert copy.planned()[0] == set(copy.runs())


def test_editing_a_plot_reruns_no_solve(copy):
    with copy.edited("experiments/exhibits/market.py", "iteration", "step"):
        solves, rules = copy.planned()
        assert not solves
        assert "figures2_3" in rules


def test_a_mistake_stops_the_workflow_before_any_job(copy):
    printed = copy.snakemake(outdir="never", overrides="experiment.market.segments=5000", status=2)
    assert "config error: experiment.market.segments: L = 5000 is more than N = 1000" in printed
    assert "Traceback" not in printed
    assert not (copy.folder / "never").exists()


def test_one_core_killed_and_recovered_agrees_with_eight(copy):
    arguments = {"outdir": "again", "cores": 1}
    process = copy.start(*copy.arguments("provenance", **arguments))
    while len(copy.runs("again")) < 3:
        assert process.poll() is None
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    finished = sorted((path.stat().st_mtime_ns, path) for path in copy.runs("again").values())[:2]
    copy.snakemake("--unlock", **arguments)
    copy.snakemake("provenance", **arguments)
    assert all(path.stat().st_mtime_ns == written for written, path in finished)
    assert copy.runs("again").keys() == copy.runs().keys()
    for name, path in copy.runs("again").items():
        ours, theirs = (pd.read_csv(p).drop(columns=TIMES) for p in (path, copy.runs()[name]))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_a_users_own_problem(copy):
    shutil.copy(copy.folder / "examples/trial.csv", copy.folder / "$(touch x) <b>.csv")
    overrides = (
        "problem.user.function=examples/logistic.py:score problem.user.x0=[0,0,0] "
        "problem.user.samples='$(touch x) <b>.csv'"
    )
    copy.snakemake("user", outdir="mine", overrides=overrides)
    table = pd.read_csv(copy.folder / "mine/results/tables/user_reinforcement.csv")
    assert table.strategy.tolist() == ["uniform, L = 200", "standard, L = 1", "default strategy"]
    assert not table.failed.any()
    assert (copy.folder / "mine/figures/user_sweep.png").exists()
    assert not (copy.folder / "x").exists()
    with (copy.folder / "$(touch x) <b>.csv").open("r+") as data:
        data.write("DOSE")
    assert "job=user_table/user" in copy.snakemake("user", "-n", outdir="mine", overrides=overrides)


def test_a_hydra_multirun_repeats_the_workflows_rows(copy):
    copy.python(
        "-m", "experiments.run", "--multirun", "run.n=3,4", "run.segments=8", "hydra.sweep.dir=one"
    )
    for index, n in enumerate((3, 4)):
        alone = pd.read_csv(copy.folder / f"one/{index}/run.csv").iloc[0]
        together = pd.read_csv(copy.runs()[f"sine_methods/n{n}"]).iloc[0]
        assert alone.drop(["experiment", *TIMES]).equals(together.drop(["experiment", *TIMES]))


def test_the_workflow_passes_its_linter(copy):
    assert "in a good condition" in copy.snakemake("--lint")


def test_the_bare_library_needs_neither_hydra_nor_snakemake(copy):
    (metadata,) = Path(copy.site).glob("grsaa-*/METADATA")
    needs = re.findall(r"^Requires-Dist: (?:hydra|snakemake).*", metadata.read_text(), re.MULTILINE)
    assert needs
    assert all("extra ==" in need for need in needs)
