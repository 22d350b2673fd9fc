"""The Newton step: the solution of the problem with F replaced by its linear model."""

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.sets.region import Mask, Region

_MAX_FACES = 20


def balanced_inverse(matrix: Array, cutoff: float = 1e-13) -> tuple[Array, bool]:
    """A pseudo-inverse whose rank does not depend on the scales of rows and columns.

    Also says whether the rank is full.
    """
    if max_norm(matrix) == np.inf:
        return np.zeros_like(matrix), False
    rows, columns = np.ones(len(matrix)), np.ones(len(matrix))
    balanced = matrix
    for _ in range(10):
        size = np.abs(balanced)
        by_row, by_column = (np.sqrt(size.max(axis=axis, initial=0.0)) for axis in (1, 0))
        by_row[by_row == 0] = by_column[by_column == 0] = 1
        balanced = balanced / by_row[:, None] / by_column
        rows, columns = rows * by_row, columns * by_column
        if max_norm(np.log(by_row * by_column)) < 2 and max_norm(np.log(by_row)) < 2:
            break
    left, sizes, right = np.linalg.svd(balanced)
    kept = sizes > cutoff * sizes.max(initial=0.0)
    inverse = (right[kept].T / sizes[kept]) @ left[:, kept].T
    return inverse / columns[:, None] / rows, bool(kept.all())


class Linearisation:
    """A Jacobian on a region, factored once for each face that a step ends on."""

    def __init__(self, jacobian: Array, region: Region, units: Array) -> None:
        self.jacobian, self._region, self._units = jacobian, region, units
        self._faces: dict[bytes, tuple[Array, Array]] = {}

    def step(self, x: Array, value: Array) -> Array:
        """The feasible move from x that solves the linear model, as far as one is found."""
        region = self._region
        if region.is_free:
            return -self._on_face(region.pinned)[1] @ value
        # Primal-dual active sets: solve on a face, and project to see which face that asks for.
        slopes = np.abs(self.jacobian).max(axis=1 if region.is_box else None)
        reach = 1 / np.where(slopes > 1e-200, slopes, 1e-200)
        move = np.zeros(len(x))
        seen: set[bytes] = set()
        while len(seen) < _MAX_FACES:
            pressed = move - reach * (value + self.jacobian @ move)
            if max_norm(pressed) == np.inf:
                return pressed
            walls = region.binding(x, -pressed)
            if walls.tobytes() in seen:
                break
            seen.add(walls.tobytes())
            onto, inverse = self._on_face(walls)
            move = onto @ region.slack(x)[walls]
            move -= inverse @ (value + self.jacobian @ move)
        return region.feasible_move(x, move)[0] if max_norm(move) < np.inf else move

    def _on_face(self, walls: Mask) -> tuple[Array, Array]:
        """The map from slacks to a move onto the face, and the Jacobian's inverse along it."""
        key = walls.tobytes()
        if key not in self._faces:
            basis = self._region.face(walls, self._units)
            inverse = basis @ balanced_inverse(basis.T @ self.jacobian @ basis)[0] @ basis.T
            normals = self._region.normals[walls]
            onto = np.linalg.pinv(normals) if len(normals) else normals.T
            self._faces[key] = (onto, inverse)
        return self._faces[key]
