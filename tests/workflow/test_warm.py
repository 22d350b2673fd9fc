"""Jobs that are forked from a warm parent behave as if each had started its own Python."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from experiments import ROOT
from experiments.engine.cache.fingerprint import Fingerprints
from experiments.engine.cache.recipe import Recipe
from experiments.engine.cache.start import WARM

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")

# Stands in for Snakemake.
OWNER = """
import os, sys
from experiments.engine.cache.warm import WARM, start_parents
start_parents({False: "jobs"})
print(os.environ[WARM], flush=True)
sys.stdin.read()
"""
JOBS = """
import os, time
import numpy.random

IMPORTED_BY, CALLS = os.getpid(), []

def run(inputs, outputs, code):
    CALLS.append(code)
    print("version 1", IMPORTED_BY != os.getpid(), len(CALLS), os.environ["WORD"], flush=True)
    exec(code)
"""


@pytest.fixture
def owner(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    Path("jobs.py").write_text(JOBS)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", OWNER], **pipes) as process:
        monkeypatch.setenv(WARM, process.stdout.readline().strip())
        yield process
    assert not Path(os.environ[WARM]).exists()


def start(code, word="a"):
    saved = Recipe("jobs.run", {"code": code}, [], [], "fingerprint").saved()
    command = [sys.executable, "-m", "experiments.engine.cache.start", saved]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, env={**os.environ, "WORD": word}, **pipes)


def run(code, word="a"):
    process = start(code, word)
    return process.communicate()[0].splitlines(), process.returncode


def test_a_forked_job_has_its_own_state_output_status_and_current_code(owner):
    first, second = (run("print(numpy.random.random())", word)[0] for word in "ab")
    assert (first[0], second[0]) == ("version 1 True 1 a", "version 1 True 1 b")
    assert first[1] != second[1]
    lines, status = run("1 / 0")
    assert (lines[-1], status) == ("ZeroDivisionError: division by zero", 1)
    lines, status = run("os.kill(os.getpid(), 9)")
    assert (lines[-1], status) == ("The job was killed by signal 9.", 137)
    assert Fingerprints().intact_recipe(Path("fingerprint"))
    Path("jobs.py").write_text(JOBS.replace("version 1", "version two"))
    assert not Fingerprints().intact_recipe(Path("fingerprint"))
    assert run("") == (["version two False 1 a", "wrote"], 0)


def test_no_process_outlives_a_killed_command_and_a_killed_snakemake(owner):
    def is_alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    with start("time.sleep(600)") as command:
        assert command.stdout.readline() == "version 1 True 1 a\n"
        family = psutil.Process(owner.pid).children(recursive=True)
        for process in (command, owner):
            process.send_signal(signal.SIGKILL)
    assert len(family) == 3
    deadline = time.monotonic() + 60
    while any(map(is_alive, family)):
        assert time.monotonic() < deadline
        time.sleep(0.02)
