"""One trial: a solve, and `verify` on right and wrong points."""

import time
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

import grsaa
from experiments.stress import (
    applications,
    biology,
    curved,
    economies,
    equations,
    estimates,
    inequalities,
    models,
    physics,
    processes,
    sciences,
    steps,
)
from experiments.stress.trial import Random, Trial, disguised
from grsaa import Array

_MODULES = (
    equations, estimates, inequalities, models, sciences, applications, economies, processes,
    physics, biology, steps, curved,
)  # fmt: skip
FAMILIES = {family.__name__: family for module in _MODULES for family in module.FAMILIES}

# We solve 99.0% over all families, and 84% of the hardest. These leave room for the rounding of
# other processors.
_SHARE_OF_ALL, _SHARE_OF_ANY = 0.985, 0.8


def draw(family: str, seed: int) -> tuple[Trial, Random]:
    random = np.random.default_rng([zlib.crc32(family.encode()), seed])
    with np.errstate(all="ignore"):
        return disguised(FAMILIES[family](random), random), random


def run(family: str, seed: int, solvable_only: bool = False) -> dict[str, Any]:
    """`solvable_only` measures just the share solved, which a version without `verify` allows.

    A version without curved constraints is not asked to solve them.
    """
    if FAMILIES[family] in curved.FAMILIES and not hasattr(grsaa, "MeanConstraint"):
        return {"family": family, "seed": seed}
    trial, random = draw(family, seed)
    row: dict[str, Any] = {"family": family, "seed": seed, "has_root": trial.root is not None}
    if solvable_only and trial.root is None:
        return row
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        started = time.process_time()
        result = grsaa.solve(trial.f, trial.samples, trial.start, **trial.options)
        is_right = trial.error(result.x) <= 1
        row |= {
            "solved": result.success and is_right,
            "false": result.success and not is_right,
            "passes": result.passes,
            "rows": result.sample_size,
            "seconds": time.process_time() - started,
        }
        if solvable_only:
            return row

        def accepts(x: Array) -> bool:
            return grsaa.verify(trial.f, trial.samples, x, **trial.options).success

        wrong = [x for x in _suspects(trial, random) if not trial.error(x) <= 1]
        decidable = [x for x in wrong if not (trial.is_undecidable(x) or _has_no_unit(trial, x))]
        return row | {
            "disowned": result.success and not accepts(result.x),
            "wrong_points": len(decidable),
            "undecidable": len(wrong) - len(decidable),
            "accepted": sum(map(accepts, decidable)),
        }


def shortfall(trials: pd.DataFrame) -> str | None:
    """A complaint if too few were solved, since a solver that gives up has no false success."""
    share = _SHARE_OF_ALL if set(trials.family) == set(FAMILIES) else _SHARE_OF_ANY
    solvable, solved = int(trials.has_root.sum()), int(trials.solved.sum())
    # A solver with that share falls below this once in a thousand runs.
    least = int(binom.ppf(0.001, solvable, share))
    if solved >= least:
        return None
    return f"Too few solved: {solved:,} of {solvable:,} with a root, where {least:,} are needed."


def _has_no_unit(trial: Trial, x: Array) -> bool:
    """Whether x is right to the seven digits that the judge promises, and an equation's rows all
    agree. Nothing in such an equation shows that the disguise has made those digits too few."""
    if trial.root is None:
        return False
    if (np.abs(x - trial.root) > 1e-7 * np.minimum(np.abs(trial.root), 1)).any():
        return False
    return not np.ptp(trial.f(x, trial.samples), axis=0).all()


def _suspects(trial: Trial, random: Random) -> Iterator[Array]:
    yield from trial.traps
    centre = trial.start if trial.root is None else trial.root
    for power in (random.uniform(-4, 0), random.uniform(0, 3)):
        yield centre + trial.unit * 10**power * random.normal(size=len(centre))
