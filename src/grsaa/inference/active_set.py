"""Errors near inequalities, where another sample might have put x on another face.

An inequality is *weak* if its multiplier is within its own noise of zero, and else *firm*. A weak
one does not hold x in place, and one whose slack is within its noise might. To first order, the
error of x then lies between those that it would have on the faces that they make, so an interval
takes the largest of their standard errors. Lu (arXiv:1406.6985) treats the piecewise normal limit.
"""

from itertools import combinations, islice

import numpy as np

from grsaa.core.arrays import Array, Mask
from grsaa.core.sampling.covariance import Covariance
from grsaa.core.sets.region import Region
from grsaa.inference.margins import quantile
from grsaa.inference.sandwich import Fit
from grsaa.inference.small_samples import correction

# The levels at which a multiplier or a slack must differ from zero: for errors, and for intervals.
_LEVEL_FOR_ERRORS, _LEVEL_FOR_INTERVALS = 0.95, 0.99
# All the faces of eight inequalities. Of more, those that have the fewest.
_MOST_FACES = 256


def multiplier_map(region: Region, binding: Mask) -> Array:
    """From an F that these inequalities balance, to their multipliers, equalities left out."""
    normals = region.normals[binding]
    rows = normals if region.is_box else np.linalg.pinv(normals.T)
    return np.asarray(-rows[~region.is_equality[binding]], np.float64)


def is_insignificant(multipliers: Array, noise: Covariance) -> Mask:
    """By the plain normal test, since errors have no small-sample correction."""
    return np.asarray(multipliers < quantile(_LEVEL_FOR_ERRORS) * noise.stderr)


def is_weak(multipliers: Array, noise: Covariance, unknowns: int) -> Mask:
    """By a stricter test, whose own mistakes take little from an interval's level."""
    factor, freedom = correction(noise, unknowns)
    # Satterthwaite's degrees of freedom, for a variance that a few rows make.
    reach = [quantile(_LEVEL_FOR_INTERVALS, min(freedom, 2 * support)) for support in noise.support]
    return np.asarray(multipliers < factor * noise.stderr * reach)


def widest_errors(region: Region, x: Array, firm: Mask, weak: Mask, fit: Fit) -> Array:
    """Each unknown's largest error on the faces that x may be on. `fit` is on the `firm` ones'."""
    covariance, normals = fit.covariance.matrix, region.normals[~firm]
    factor, freedom = correction(fit.covariance, fit.unknowns)
    across = np.sqrt(np.maximum(np.einsum("ij,ij->i", normals @ covariance, normals), 0))
    is_near = region.slack(x)[~firm] < factor * quantile(_LEVEL_FOR_INTERVALS, freedom) * across
    # An inequality that the firm ones imply has no noise but rounding.
    is_near &= across > 1e-7 * np.abs(normals) @ fit.covariance.stderr
    normals = normals[is_near]
    response, shared = fit.bread @ normals.T, covariance @ normals.T
    near = range(len(normals))
    subsets = (list(face) for size in near for face in combinations(near, size + 1))
    faces = list(islice(subsets, _MOST_FACES))
    if own_face := np.flatnonzero(weak[~firm][is_near]).tolist():
        faces.append(own_face)
    widest = variances = np.diag(covariance)
    for face in faces:
        # On this face the error e becomes e − back·(normals·e).
        back = response[:, face] @ np.linalg.pinv(normals[face] @ response[:, face])
        change = back @ (normals[face] @ shared[:, face]) - 2 * shared[:, face]
        widest = np.maximum(widest, variances + np.einsum("ij,ij->i", back, change))
    return np.sqrt(widest)
