"""Processes and Dask: the same answers to the last bit, and nothing left behind."""

import json
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
from unittest.mock import Mock

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

import grsaa
from experiments.collection.regression import logistic_score
from grsaa.cli import main
from grsaa.core.sampling import processes
from validation.problems.regression import regression_case

pytestmark = pytest.mark.xdist_group("pools")

ROWS = regression_case("logistic", 3, 60_000, np.random.default_rng(0)).samples


def test_an_expensive_python_function_is_shared_out_and_gives_the_same_bits(tmp_path):
    def simulate(x, seed):
        (tmp_path / str(os.getpid())).touch()
        return x[0] ** 3 - sum(math.sin(seed * k) ** 2 for k in range(40))

    seeds = np.random.default_rng(0).random(1500)
    alone = grsaa.solve(grsaa.rowwise(simulate), seeds, [1])
    shared = grsaa.solve(grsaa.rowwise(simulate), seeds, [1], executor="processes", workers=2)
    assert (shared.x.tobytes(), shared.passes) == (alone.x.tobytes(), alone.passes)
    assert shared.stderr == alone.stderr
    workers = {int(path.name) for path in tmp_path.iterdir()} - {os.getpid()}
    assert len(workers) >= 2
    assert not any(map(psutil.pid_exists, workers))


def test_expensive_rows_make_the_first_search_smaller():
    sizes = []
    for f in (lambda x, xi: x**3 - xi, grsaa.rowwise(lambda x, xi: x**3 - xi)):
        path = grsaa.solve(f, np.linspace(1, 9, 2000), [50]).path
        sizes.append(path.sample_size[1])
    assert sizes == [128, 32]


def test_an_exception_in_a_worker_process_reaches_the_caller():
    parent = os.getpid()

    def f(x, xi):
        if os.getpid() != parent:
            raise ZeroDivisionError("mine")
        return x - xi

    with pytest.raises(ZeroDivisionError, match="mine"):
        grsaa.solve(f, np.ones(100_000), [0], executor="processes", workers=2)


def test_what_cannot_be_sent_is_named():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to another process"):
        grsaa.solve(
            lambda x, xi: x - xi + lock.locked(),
            np.ones(10**5),
            [0],
            executor="processes",
            workers=2,
        )


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_process_behind(stop):
    work = "ctypes.PyDLL(None)" if sys.platform == "linux" else "time"  # PyDLL holds the GIL
    code = (
        "import ctypes, os, signal, time, numpy, grsaa\n"
        "parent = os.getpid()\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # a background job ignores it
        "def f(x, xi):\n"
        "    if os.getpid() != parent:\n"
        "        print('working', flush=True)\n"
        f"        {work}.sleep(90)\n"
        "    return x - xi\n"
        "grsaa.solve(f, numpy.ones(100_000), [0], executor='processes', workers=2)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        assert process.stdout.readline().startswith("working")
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(stop)
        errors = process.communicate(timeout=60)[1]
    assert ("KeyboardInterrupt" in errors) == (stop == signal.SIGINT)
    alive = psutil.wait_procs(children, timeout=3)[1]
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)


def test_a_worker_watches_its_parent_where_the_kernel_does_not(monkeypatch):
    system = Mock(getppid=Mock(side_effect=[7, 1]))
    monkeypatch.setattr(processes, "os", system)
    processes._end_with(7)
    assert (system.getppid.call_count, system._exit.call_count) == (2, 1)


def test_a_worker_that_dies_is_one_line(tmp_path, capsys):
    np.save(tmp_path / "rows.npy", np.ones(100_000))
    (tmp_path / "dying.py").write_text(
        f"import os\nf = lambda x, d: x - d if os.getpid() == {os.getpid()} else os._exit(9)"
    )
    files = [f"{tmp_path}/dying.py:f", "--samples", str(tmp_path / "rows.npy")]
    assert main(["solve", *files, "--x0", "0", "--executor", "processes", "--workers", "2"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("grsaa: a worker process has ended")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_dask_array_with_and_without_a_client_and_after_losing_a_worker(client):
    array = da.from_array(ROWS, chunks=(9000, 2))
    plain, local = (grsaa.solve(logistic_score, rows, np.zeros(3)) for rows in (ROWS, array))
    np.testing.assert_allclose(local.x, plain.x, atol=1e-7)
    np.testing.assert_allclose(local.stderr, plain.stderr, rtol=1e-6)
    victims = [next(iter(client.run(os.getpid).values()))]

    def kill_one(step):
        if step.sample_size == len(ROWS) and victims:
            threading.Timer(0.02, os.kill, (victims.pop(), signal.SIGKILL)).start()

    remote = grsaa.solve(logistic_score, array, np.zeros(3), executor=client, callback=kill_one)
    assert not victims
    assert remote.x.tobytes() == local.x.tobytes()
    assert remote.stderr.tobytes() == local.stderr.tobytes()


@pytest.mark.long
def test_a_parquet_folder_with_weights_clusters_and_a_schedule(client, tmp_path):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(ROWS[:6000], columns=list("abcy")).assign(
        w=random.random(6000), firm=random.choice(list("pqrstuv"), 6000)
    )
    dd.from_pandas(frame, npartitions=3).to_parquet(tmp_path)

    def f(b, d):
        return logistic_score(b, d[["a", "b", "c", "y"]])

    plain, remote = (
        grsaa.solve(f, grsaa.Samples(data, "w", clusters="firm"), np.zeros(3), executor=executor)
        for data, executor in ((frame, "threads"), (dd.read_parquet(tmp_path), client))
    )
    np.testing.assert_allclose(remote.x, plain.x, atol=1e-7)
    np.testing.assert_allclose(remote.stderr, plain.stderr, rtol=1e-6)
    short = grsaa.Samples(dd.from_pandas(frame[:90], npartitions=2), "w")
    path = grsaa.solve(lambda x, d: x - d["b"], short, [0], schedule=grsaa.Schedule.uniform(90, 3))
    assert path.x == pytest.approx([np.average(frame.b[:90], weights=frame.w[:90])])


def test_an_exception_on_a_dask_worker_reaches_the_caller(client):
    parent = os.getpid()

    def f(x, xi):
        if os.getpid() != parent:
            raise ZeroDivisionError("mine")
        return x - xi

    for samples in (da.ones(50_000, chunks=20_000), np.ones(100_000)):
        with pytest.raises(ZeroDivisionError, match="mine"):
            grsaa.solve(f, samples, [0], executor=client)


def test_a_bad_value_in_a_partition_is_placed():
    values = np.ones(100)
    values[57] = np.nan
    with pytest.raises(ValueError, match=r"partition 2: .* row 7"):
        grsaa.solve(lambda x, xi: x - xi, da.from_array(values, 25), [0])


@pytest.mark.parametrize("way", ["scheduler", "processes"])
def test_the_command_line_sends_a_files_function_to_workers(client, tmp_path, capsys, way):
    pd.DataFrame(ROWS, columns=list("abcy")).to_parquet(tmp_path / "rows.parquet")
    (tmp_path / "mine.py").write_text("def f(x, d):\n    return x - d['y']\n")
    where = ["--scheduler", client.scheduler.address]
    where = where if way == "scheduler" else ["--executor", way, "--workers", "2"]
    files = [f"{tmp_path}/mine.py:f", "--samples", str(tmp_path / "rows.parquet")]
    assert main(["solve", *files, "--x0", "0", "--json", *where]) == 0
    assert json.loads(capsys.readouterr().out)["x"] == pytest.approx([ROWS[:, -1].mean()])


@pytest.fixture
def on_cluster(client, tmp_path, capsys, monkeypatch):
    """Runs the command on a function that imports `neighbour`, as a new process would."""
    pd.DataFrame({"y": np.linspace(1, 3, 50)}).to_parquet(tmp_path / "rows.parquet")
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(neighbour):
        (tmp_path / "near.py").write_text(neighbour)
        (tmp_path / "far.py").write_text("import near\ndef f(x, d):\n    return near.f(x, d)\n")
        files = [f"{tmp_path}/far.py:f", "--samples", str(tmp_path / "rows.parquet")]
        status = main(
            ["solve", *files, "--x0=0", "--json", "--scheduler", client.scheduler.address]
        )
        del sys.modules["near"]
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)["x"], status

    return run


def test_a_cluster_runs_the_neighbours_of_a_function_as_they_are_now(on_cluster):
    for factor in (1, 10):
        code = f"def f(x, d):\n    return x - {factor} * d\n"
        assert on_cluster(code) == (pytest.approx([2 * factor]), 0)


def test_a_neighbour_that_cannot_be_sent_is_imported_by_the_workers(on_cluster, client, tmp_path):
    client.run(lambda folder: sys.path.append(folder), str(tmp_path))
    code = "import threading\nlock = threading.Lock()\ndef f(x, d):\n    return x - d\n"
    assert on_cluster(code) == (pytest.approx([2]), 0)


def test_an_exception_on_a_cluster_is_one_line_with_its_place(on_cluster):
    code = f"import os\ndef f(x, d):\n    return x - d + 1 / (os.getpid() == {os.getpid()})\n"
    err, status = on_cluster(code)
    assert (status, err.count("\n")) == (2, 1)
    assert "far.py, line 3: ZeroDivisionError" in err


def test_a_result_outlives_its_client(client):
    y = np.random.default_rng(0).normal(size=70_000)
    with Client(client.scheduler.address, set_as_default=False) as brief:
        results = [
            grsaa.solve(lambda x, xi: x - xi, samples, [0], executor=brief)
            for samples in (
                y,
                da.from_array(y, 35_000),
                brief.persist(dd.from_pandas(pd.Series(y), 2)),
            )
        ]
    with pytest.warns(UserWarning, match="no standard errors: the Dask client is closed"):
        assert pickle.loads(pickle.dumps(results.pop())).x == pytest.approx([y.mean()])
    for result in results:
        assert pickle.loads(pickle.dumps(result)).stderr == pytest.approx([y.std() / len(y) ** 0.5])
