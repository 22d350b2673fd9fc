"""Counts that repeat: the pinned arithmetic, and the record that a run is compared with."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from experiments import ROOT
from experiments.engine import arithmetic
from experiments.engine.config.values import ConfigError
from experiments.engine.report.counts import agreement, renew

needs_avx2 = pytest.mark.skipif(not arithmetic.is_pinned(), reason="the pins are not in force")

REPORTS = """
import json, runpy, sys
sys.argv[1:] = ["--help"]
try:
    runpy.run_module("experiments.run", run_name="__main__")
except SystemExit:
    pass
import numba, numpy, scipy.linalg, threadpoolctl
from numba.core.registry import cpu_target

print(json.dumps({
    "numba": cpu_target.target_context.codegen().magic_tuple()[1:],
    "numpy": numpy.lib.introspect.opt_func_info("^exp$", "float64")["exp"]["dd"]["current"],
    "blas": [[i["architecture"], i["num_threads"]] for i in threadpoolctl.threadpool_info()],
}))
"""


@pytest.fixture
def unset(monkeypatch):
    pins = arithmetic.in_force()
    monkeypatch.setattr(os, "environ", {k: v for k, v in os.environ.items() if k not in pins})
    return pins


@needs_avx2
def test_each_library_reports_the_pins_in_a_single_run(unset):
    done = subprocess.run(
        [sys.executable, "-c", REPORTS], cwd=ROOT, env=os.environ, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout.splitlines()[-1])
    assert found["numba"] == ["x86-64-v3", ""]
    assert found["numpy"] in ("X86_V3", "FMA3__AVX2")
    assert found["blas"] == [["Haswell", 1]] * 2


@needs_avx2
def test_a_users_choice_wins_with_the_variables_that_go_with_it(unset):
    own = {"NUMBA_CPU_NAME": "znver2", "NPY_DISABLE_CPU_FEATURES": "X86_V4"}
    os.environ.update(own)
    arithmetic.pin()
    blas = {"OPENBLAS_CORETYPE": "Haswell", "OPENBLAS_NUM_THREADS": "1"}
    assert arithmetic.in_force() == own | blas
    assert arithmetic.describe() == "set by your own NUMBA_CPU_NAME, NPY_DISABLE_CPU_FEATURES"


@pytest.mark.parametrize(("features", "inherits"), [([], False), (["sse4_2", "avx"], True)])
def test_another_processor_runs_unpinned(unset, monkeypatch, features, inherits):
    os.environ.update(unset if inherits else {})
    monkeypatch.setattr(arithmetic, "_features", lambda: features)
    arithmetic.pin()
    assert arithmetic.in_force() == {"OPENBLAS_NUM_THREADS": "1"}
    assert arithmetic.describe().startswith("not pinned")


@needs_avx2
def test_a_run_is_compared_with_a_record_that_only_renewing_changes(folder, monkeypatch):
    study, record, job = folder.study(), Path("record.csv"), "illustration/sine"
    with pytest.raises(ConfigError, match="no runs are current"):
        renew(study, record)
    folder.run(recipe := study.solves[job])
    assert "No counts were compared" in agreement(study, record)
    assert not record.exists()
    renew(study, record)
    runs, row = pd.read_csv(recipe.outputs[0]), pd.read_csv(record).iloc[0]
    assert row.tolist()[:4] == [job, len(runs), sum(runs.iterations), sum(runs.sample_evaluations)]
    assert agreement(study, record) == (
        f"Counts agree with the committed ones in all 1 jobs compared; {len(study.jobs) - 1} not "
        "run. The arithmetic is pinned to AVX2."
    )
    folder.edit(record.name, f",{row.sample_evaluations},", f",{row.sample_evaluations + 1},")
    assert f"DIFFER from the committed ones in 1 of 1 jobs ({job})" in agreement(study, record)
    with pytest.raises(ConfigError, match="not the shipped one: seed = 1"):
        renew(folder.study("seed=1"), record)
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Nehalem")
    assert folder.study().is_stale(recipe)
    with pytest.raises(ConfigError, match="your own OPENBLAS_CORETYPE"):
        renew(study, record)
