import gzip
import io
import json
from unittest.mock import Mock

import pandas as pd
import pytest

from grsaa.cli import main

FUNCTIONS = """\
import numpy as np
print("loading")
def mean(x, xi):
    assert xi.ndim == 2 and xi.dtype == float
    return x - xi
def rootless(x, xi):
    return x * x + xi[:, :1]
def broken(x, xi):
    return xi[:, 7]
"""


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(FUNCTIONS)
    (tmp_path / "typo.py").write_text("def f(x, xi:\n")
    (tmp_path / "data.csv").write_text("who,a,b\nx,1,10\ny,3,30\n")

    def solve(line):
        try:
            status = main(["solve", "--samples", "data.csv", *line.split()])
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        return status, printed.out, printed.err.replace("loading\n", "")

    return solve


def test_json_with_bounds_and_chosen_columns(solve):
    status, out, _ = solve("mine.py:mean --x0 -1,0 --columns B,a --lower -inf,0 --upper 5 --json")
    report = json.loads(out)
    assert (status, report["success"], report["columns"]) == (0, True, ["b", "a"])
    assert report["x"] == pytest.approx([5, 2])
    assert report["stderr"] == pytest.approx([0, 0.5**0.5])
    assert report["multipliers"]["upper"] == pytest.approx([15, 0])


def test_the_printed_result_and_the_plot(solve, tmp_path):
    status, out, err = solve("mine.py:mean --x0 0,0 --plot")
    assert status == 0
    assert all(word in out for word in (" 20 ", "0.7071", "residual", "passes"))
    assert "left out column 1" in err
    assert (tmp_path / "path.png").read_bytes().startswith(b"\x89PNG")


def test_no_root_is_status_one_and_still_strict_json(solve):
    status, out, _ = solve("mine.py:rootless --x0 1 --json")
    report = json.loads(out, parse_constant=pytest.fail)
    assert (status, report["success"], report["stderr"]) == (1, False, [None])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mine.py --x0 0", "FILE.py:FUNCTION"),
        ("gone.py:f --x0 0", "gone.py: no such file"),
        ("typo.py:f --x0 0", "line 1"),
        ("mine.py:meen --x0 0", "it defines mean, rootless, broken"),
        ("mine.py:broken --x0 0", "mine.py, line 9: IndexError"),
        ("mine.py:mean --x0 0", "f returned shape (5, 2), but expected (5, 1)"),
        ("mine.py:mean --x0 a,b", "--x0"),
        ("mine.py:mean", "--x0"),
        ("mine.py:mean --x0 0 --columns who", "row 2, column 1 ('who')"),
        ("mine.py:mean --x0 0,0 --samples gone.csv", "gone.csv: No such file"),
        ("mine.py:mean --x0 0,0 --lower 1,2,3", "--lower needs 1 or 2"),
        ("mine.py:mean --x0 0,0 --lower 2 --upper 1", "empty"),
        ("mine.py:mean --x0 0,0 --plot data.csv", "--plot needs"),
    ],
)
def test_bad_input_is_status_two_in_one_line(solve, line, message):
    status, out, err = solve(line)
    assert (status, out) == (2, "")
    assert message in err
    assert len([line for line in err.splitlines() if not line.startswith("data.csv: ")]) == 1


@pytest.mark.parametrize(
    "line", ["mine.py:broken --x0 0", "mine.py:mean --x0 0", "mine.py:mean --x0 0,0 --lower 1,2,3"]
)
def test_the_notes_come_before_any_later_failure(solve, line):
    status, _, err = solve(line)
    assert status == 2
    assert err.startswith("data.csv: left out column 1 ('who')")


@pytest.mark.parametrize(
    ("error", "message"), [(MemoryError(), "out of memory"), (KeyError("a\nb"), "KeyError: 'a")]
)
def test_no_other_failure_passes_for_no_root(solve, monkeypatch, error, message):
    monkeypatch.setattr("grsaa.solve", Mock(side_effect=error))
    status, out, err = solve("mine.py:mean --x0 0 --columns a")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"grsaa: {message}")


def test_samples_from_standard_input(solve, monkeypatch):
    packed = io.BytesIO(gzip.compress(b"1 234\n3 456\n"))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(packed))
    _, out, _ = solve("mine.py:mean --x0 0,0 --samples - --delimiter space --json")
    assert json.loads(out)["x"] == pytest.approx([2, 345])


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "Snakefile").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert "already has Snakefile" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["Snakefile"]


BY_NAME = "def f(x, d):\n    assert d.shape[1] == 1\n    return x - d['dose']\n"


@pytest.mark.parametrize(
    ("options", "x", "error"),
    [
        ("--weights w", 3.75, (2.75**2 + 1.75**2 + 4.5**2) ** 0.5 / 4),
        ("--counts w", 3.75, (2.75**2 + 1.75**2 + 2 * 2.25**2) ** 0.5 / 4),
        ("--weights w --clusters site", 3.75, 2**0.5 * 4.5 / 4),
        ("--weights w --clusters site --samples parts --scheduler local", 3.75, 2**0.5 * 4.5 / 4),
        ("--columns dose --errors none", 3, None),
    ],
)
def test_named_columns_weights_and_clusters(solve, tmp_path, options, x, error):
    frame = pd.DataFrame({"site": ["a", "a", "b"], "w": [1, 1, 2], "dose": [1.0, 2, 6]})
    frame.to_csv(tmp_path / "data.csv", index=False)
    frame.assign(site=frame.site, part=["p", "q", "q"]).to_parquet("parts", partition_cols=["part"])
    (tmp_path / "named.py").write_text(BY_NAME)
    status, out, _ = solve(f"named.py:f --x0 0 --names mean --json {options}")
    report = json.loads(out)
    assert (status, report["names"]) == (0, ["mean"])
    assert (report["x"], report["stderr"]) == (pytest.approx([x]), pytest.approx([error]))


def test_a_warning_is_a_plain_line_and_a_note(solve, tmp_path):
    (tmp_path / "step.py").write_text("def f(x, d):\n    return (d['a'] <= x) - 0.3\n")
    status, out, err = solve("step.py:f --x0 0 --json")
    assert (status, json.loads(out)["criteria"]) == (0, ["jumps"])
    assert "grsaa: The standard errors are NaN. f is a step function" in err
    assert "step function" in json.loads(out)["notes"][-1]


def test_a_row_of_totals_is_refused_dropped_or_kept(solve, tmp_path):
    (tmp_path / "data.csv").write_text("who,a\nx,10.5\ny,30.25\nz,19.25\nAll,60\n")
    status, _, error = solve("mine.py:mean --x0 0")
    assert (status, "row 5 may be the sum" in error) == (2, True)
    for wish, mean in (("drop", 20), ("keep", 30)):
        _, out, _ = solve(f"mine.py:mean --x0 0 --json --totals {wish}")
        assert json.loads(out)["x"] == pytest.approx([mean])
