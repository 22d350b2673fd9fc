"""The example in plain NumPy shares no code with the library, so each checks the other."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import grsaa
from examples import from_scratch


@pytest.mark.parametrize("seed", range(12))
def test_it_ends_at_the_same_root_as_the_library(seed):
    random = np.random.default_rng(seed)
    xi, x0 = random.uniform(-1, 1, 200), random.uniform(-5, 5, 1 + seed % 4)
    schedule = grsaa.Schedule.random(200, 1 + seed % 5, random)
    h = from_scratch.homotopy(from_scratch.f, xi, x0, schedule.nodes, schedule.sizes)
    *x, t = from_scratch.follow(h, x0)[-1]
    result = grsaa.solve(from_scratch.f, xi, x0, schedule=schedule)
    tracked = grsaa.track(lambda x, t: h(np.append(x, t)), x0)
    assert (result.success, tracked.success, t) == (True, True, pytest.approx(0, abs=1e-12))
    assert result.x == pytest.approx(x, abs=1e-7)
    assert tracked.x == pytest.approx(x, abs=1e-7)


def test_it_is_short_and_runs_by_itself(capsys):
    text = Path(from_scratch.__file__).read_text("utf-8")
    assert len(text.splitlines()) < 150
    assert [line for line in text.splitlines() if "import " in line] == ["import numpy as np"]
    runpy.run_path(from_scratch.__file__, run_name="__main__")
    assert float(capsys.readouterr().out.split()[-1]) < 1e-10
