"""The scores of regressions. A row holds the regressors and, last, the outcome."""

from typing import Literal

import numpy as np
from scipy.special import expit

import grsaa
from grsaa import Array

Family = Literal["logistic", "poisson"]


def logistic_score(b: Array, rows: Array) -> Array:
    z = rows[:, :-1]
    score: Array = z * (expit(z @ b) - rows[:, -1])[:, None]
    return score


def poisson_score(b: Array, rows: Array) -> Array:
    z = rows[:, :-1]
    score: Array = z * (np.exp(z @ b) - rows[:, -1])[:, None]
    return score


SCORES = {"logistic": logistic_score, "poisson": poisson_score}


def regressors(n: int, size: int, rng: np.random.Generator) -> Array:
    """A constant and standard normal ones, with a column to spare for the outcome."""
    rows = rng.standard_normal((size, n + 1))
    rows[:, 0] = 1
    return rows


def coefficients(n: int, rng: np.random.Generator) -> Array:
    return rng.normal(scale=n**-0.5, size=n)


def with_outcomes(family: str, rows: Array, truth: Array, rng: np.random.Generator) -> Array:
    index = rows[:, :-1] @ truth
    if family == "logistic":
        rows[:, -1] = rng.random(len(rows)) < expit(2 * index)
    else:
        rows[:, -1] = rng.poisson(np.exp(index))
    return rows


def build(n: int, rng: np.random.Generator, family: Family) -> grsaa.Problem:
    if family not in SCORES:
        raise ValueError(f"family must be logistic or poisson, got {family!r}")
    truth = coefficients(n, rng)

    def sampler(size: int, rng: np.random.Generator) -> Array:
        return with_outcomes(family, regressors(n, size, rng), truth, rng)

    return grsaa.Problem(SCORES[family], sampler=sampler)
