"""`track` beside sGameSolver's tracker, on that package's own homotopy for stochastic games.

Both get its compiled h and Jacobian and its start, and each keeps its default settings.
"""

import time
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

import grsaa
from grsaa import Array
from validation.speed.figure import Figure, Figures

MISSING = """\
sGameSolver is not installed, so track was not timed. It is optional, and needs a C compiler:
    .venv/bin/pip install cython setuptools wheel
    .venv/bin/pip install --no-build-isolation sgamesolver==1.0.2"""

LEAST_LEAD = 2
_PLAYERS, _MOVES = 2, 4
_NEWTON_STEPS, _SAME_SHARE = 8, 1e-6


def has_peer() -> bool:
    return find_spec("sgamesolver") is not None


def against_sgamesolver(sizes: Sequence[int], games: int) -> Figures:
    """Over so many random games for each number of states."""
    if not has_peer():
        yield Figure("Lead of track over sGameSolver, which is not installed", np.nan)
        return
    _race(sizes[0], 0)  # untimed, for the imports
    furthest = 0.0
    for states in sizes:
        ours, theirs, gaps = np.transpose([_race(states, seed) for seed in range(games)])
        furthest = max(furthest, gaps.max())
        lead = theirs.sum() / ours.sum() if np.isfinite(gaps).all() else np.inf
        name = f"Lead of track over sGameSolver, n = {states * _PLAYERS * (_MOVES + 1)}"
        yield Figure(name, float(lead), at_least=LEAST_LEAD)
    name = "Largest gap between a probability of track's and of sGameSolver's"
    yield Figure(name, float(furthest), _SAME_SHARE)


def _race(states: int, seed: int) -> tuple[float, float, float]:
    """Our CPU time, the peer's, and the gap between the equilibria; infinite if either fails."""
    homotopy = _log_tracing(states, seed)
    solver = homotopy.solver

    # Its t runs from 0 to 1.
    def h(x: Array, t: float) -> Any:
        return homotopy.H(np.append(x, 1 - t))

    def jac(x: Array, t: float) -> Any:
        jacobian = homotopy.J(np.append(x, 1 - t))
        jacobian[:, -1] *= -1
        return jacobian

    started = time.process_time()
    result = grsaa.track(h, homotopy.y0[:-1], jac)
    between = time.process_time()
    solver.start()
    seconds = between - started, time.process_time() - between
    if not (result.success and solver.converged):
        return *seconds, np.inf
    # The peer stops 1e-7 short of the end, where a nearly tied move may still have a share of 0.01.
    # So the two are compared there.
    logs = -np.log(result.path.t[:-1])
    falling = logs >= np.maximum.accumulate(logs)
    path = result.path.x[:-1][falling]
    x = [np.interp(-np.log(1 - solver.t), logs[falling], unknown) for unknown in path.T]
    ours, theirs = (_strategies(homotopy, y) for y in (np.append(x, solver.t), solver.y))
    gap = float(np.abs(ours - theirs).max())
    return *seconds, np.inf if np.isnan(gap) else gap


def _strategies(homotopy: Any, y: Array) -> Any:
    """Those of the zero that Newton's method finds from y, at the same t."""
    for _ in range(_NEWTON_STEPS):
        y = y - np.append(np.linalg.solve(homotopy.J(y)[:, :-1], homotopy.H(y)), 0)
    return homotopy.y_to_sigma_V_t(y)[0]


def _log_tracing(states: int, seed: int) -> Any:
    vars(np).setdefault("NaN", np.nan)  # the package uses this name, which NumPy 2 has dropped
    import sgamesolver

    game = sgamesolver.SGame.random_game(states, _PLAYERS, _MOVES, seed=seed)
    homotopy = sgamesolver.homotopy.LogTracing(game, implementation="cython")
    homotopy.solver_setup()
    homotopy.solver.verbose = 0
    return homotopy
