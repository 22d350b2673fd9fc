"""Where the linear model of F at a root has other roots, on other faces of the set.

One equation is shifted by λ, and complementary pivots follow the model's solution from face to face
until λ is zero again. That is Lemke's method started at a solution; in a bimatrix game, where the
model is exact, it is that of Lemke and Howson (SIAM J. Appl. Math. 12, 1964). No pivot calls f.
"""

from collections.abc import Iterator

import numpy as np

from grsaa.convergence.tolerances import resolution
from grsaa.core.arrays import Array, max_norm
from grsaa.core.matrices import dense, finite_part
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sets.region import Region
from grsaa.core.task import Task

# Of unknowns and inequalities together. The work for each root grows like its fourth power.
_LARGEST = 100
# The step of a difference, as a share of the extent.
_STEP = 1e-4
# Ties are broken by order, so a degenerate path may cycle.
_PIVOTS_FOR_EACH_INEQUALITY = 10
# A rate under this share of the largest is a rounded zero, and no pivot.
_ROUNDING = 1e-11


def on_other_faces(task: Task, mean: SampleMean, x: Array, extent: Array) -> Iterator[Array]:
    """The roots of the linear model at the root x that each equation's shifts lead to."""
    region = task.region
    if region.is_equality.all() or len(x) + len(region.offsets) > _LARGEST:
        return
    hull = region.face(region.is_equality, extent)
    try:
        tableau, shifts = _tableau(region, hull, x, *_model(region, mean, x, extent), extent)
    except np.linalg.LinAlgError:
        return
    for shift in (*shifts.T, *-shifts.T):
        task.monitor.check_time()
        move = _path_end(np.column_stack([tableau, shift]), hull.shape[1])
        if move is not None and max_norm(move) < np.inf:
            yield region.project(x + hull @ move)


def _model(region: Region, mean: SampleMean, x: Array, extent: Array) -> tuple[Array, Array]:
    """It must hold across the set, so its differences are long enough to outweigh rounding."""
    if mean.has_jacobian:
        value, jacobian = mean.linearise(x)
        return value, finite_part(dense(jacobian))
    value, points = mean.value(x), region.clip(x + np.diag(_STEP * extent * region.inward(x)))
    return value, finite_part((mean.values(points) - value).T / np.diag(points - x))


def _tableau(
    region: Region, hull: Array, x: Array, value: Array, jacobian: Array, extent: Array
) -> tuple[Array, Array]:
    """The basic variables at the root x, and their rates in each nonbasic one and in each shift.

    The first are the coordinates of a move along the `hull` of the set. Then each inequality has
    its multiplier if it binds, and otherwise its slack.
    """
    normals = region.normals @ hull
    lengths = np.linalg.norm(normals, axis=1)
    kept = ~region.is_equality & (lengths > _ROUNDING * np.abs(region.normals) @ extent)
    normals, slack = normals[kept] / lengths[kept, None], region.slack(x)[kept] / lengths[kept]
    binding = region.contact(x, value, resolution(x)).binding[kept]
    m, k = normals.shape
    # In this unit the multipliers are about as large as the slacks.
    equations = hull.T / (max_norm(hull.T @ jacobian @ hull) or max_norm(hull.T @ value) or 1.0)
    of_moves = np.vstack([equations @ jacobian @ hull, normals])
    of_multipliers, of_slacks = np.vstack([normals.T, np.zeros((m, m))]), np.eye(k + m)[:, k:]
    basis = np.hstack([of_moves, np.where(binding, of_multipliers, of_slacks)])
    inverse = np.linalg.inv(basis)
    constants = np.append(-equations @ value, slack)
    nonbasic = np.where(binding, of_slacks, of_multipliers)
    return inverse @ np.column_stack([constants, -nonbasic]), inverse[:, :k] @ equations


def _path_end(tableau: Array, k: int) -> Array | None:
    """The move at which λ is zero again; None if the path ends in a ray.

    Each row gives a basic variable as a constant plus multiples of the others, of which λ is the
    last. The first k rows are the move, which is free. The rest are labelled by their inequalities.
    """
    m = len(tableau) - k
    rows, columns, entering = np.arange(m), np.arange(-1, m + 1), m + 1
    for _ in range(_PIVOTS_FOR_EACH_INEQUALITY * m):
        values, rates = tableau[k:, 0], tableau[k:, entering]
        is_falling = rates < -_ROUNDING * max_norm(rates)
        if not is_falling.any():
            break
        leaving = int(np.where(is_falling, np.maximum(values, 0) / -rates, np.inf).argmin())
        _pivot(tableau, k + leaving, entering)
        if (label := rows[leaving]) == m:
            return tableau[:k, 0]
        # The complement of the variable that leaves, which has the same label, enters next.
        complement = int(np.argmax(columns == label))
        rows[leaving], columns[entering], entering = columns[entering], label, complement
    return None


def _pivot(tableau: Array, row: int, column: int) -> None:
    rates = tableau[:, column] / tableau[row, column]
    solved = -tableau[row] / tableau[row, column]
    solved[column] = 1 / tableau[row, column]
    tableau -= np.outer(rates, tableau[row])
    tableau[:, column], tableau[row] = rates, solved
