"""Errors near constraints, where another sample might have put x on another face.

A wall whose multiplier is within its own noise of zero does not hold x in place, and one whose
slack is within its noise might. To first order, the error of x then lies between those that it
would have on the faces in doubt, so an interval takes the largest of their standard errors.
Lu (arXiv:1406.6985) treats the piecewise normal limit.
"""

from itertools import combinations, islice

import numpy as np

from grsaa.core.arrays import Array, Mask
from grsaa.core.sets.region import Region
from grsaa.inference.covariance import Scatter
from grsaa.inference.margins import quantile
from grsaa.inference.sandwich import Fit
from grsaa.inference.small_samples import correction

# The levels at which a multiplier or a slack must differ from zero: for errors, and for intervals.
_HOLDING, _FIRM = 0.95, 0.99
# All the faces of eight walls. Of more, those that have the fewest.
_MOST_FACES = 256


def multiplier_map(region: Region, walls: Mask) -> Array:
    """From a force that these walls balance, to the multipliers of those that are not pinned."""
    normals = region.normals[walls]
    rows = normals if region.is_box else np.linalg.pinv(normals.T)
    return np.asarray(-rows[~region.is_equality[walls]], np.float64)


def shows_no_hold(multipliers: Array, noise: Scatter) -> Mask:
    """By the plain normal test, since errors have no small-sample correction."""
    return np.asarray(multipliers < quantile(_HOLDING) * noise.stderr)


def may_let_go(multipliers: Array, noise: Scatter, unknowns: int) -> Mask:
    """By a stricter test, whose own mistakes take little from an interval's level."""
    factor, freedom = correction(noise, unknowns)
    # Satterthwaite's degrees of freedom, for a variance that a few rows make.
    reach = [quantile(_FIRM, min(freedom, 2 * support)) for support in noise.support]
    return np.asarray(multipliers < factor * noise.stderr * reach)


def widest_errors(region: Region, x: Array, firm: Mask, weak: Mask, fit: Fit) -> Array:
    """Each unknown's largest error on the faces in doubt. `fit` is on that of the `firm` walls."""
    covariance, normals = fit.scatter.covariance, region.normals[~firm]
    factor, freedom = correction(fit.scatter, fit.unknowns)
    across = np.sqrt(np.maximum(np.einsum("ij,ij->i", normals @ covariance, normals), 0))
    is_near = region.slack(x)[~firm] < factor * quantile(_FIRM, freedom) * across
    # A wall that the firm ones imply has no noise but rounding.
    is_near &= across > 1e-7 * np.abs(normals) @ fit.scatter.stderr
    normals, held = normals[is_near], np.flatnonzero(weak[~firm][is_near]).tolist()
    pushed, shared = fit.gain @ normals.T, covariance @ normals.T
    walls = range(len(normals))
    faces = (list(face) for size in walls for face in combinations(walls, size + 1))
    widest = variances = np.diag(covariance)
    for face in ([held] if held else []) + list(islice(faces, _MOST_FACES)):
        # On this face the error e becomes e − back·(normals·e).
        back = pushed[:, face] @ np.linalg.pinv(normals[face] @ pushed[:, face])
        change = back @ (normals[face] @ shared[:, face]) - 2 * shared[:, face]
        widest = np.maximum(widest, variances + np.einsum("ij,ij->i", back, change))
    return np.sqrt(widest)
