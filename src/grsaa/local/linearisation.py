"""The Newton step: the solution of the problem with F replaced by its linear model."""

from functools import cached_property

import numpy as np

from grsaa.arrays import Array, Mask, max_norm
from grsaa.local.task import Task
from grsaa.matrices import Matrix, finite_part, largest_in_rows
from grsaa.sets.region import Face

_MAX_FACES = 20
# The factors of a large problem take much memory, so only the latest are kept.
_KEPT_VALUES = 1 << 22


class Linearisation:
    """A Jacobian on a region, factored once for each face that a step ends on."""

    def __init__(self, task: Task, jacobian: Matrix, units: Array) -> None:
        # An infinite slope, as of a square root at a bound, says nothing about where to go.
        self.jacobian, self.units = finite_part(jacobian), units
        self._region, self._monitor = task.region, task.monitor
        self._faces: dict[bytes, Face] = {}
        self.has_cycled = False

    @cached_property
    def sizes(self) -> Matrix:
        """The Jacobian's magnitudes."""
        return abs(self.jacobian)

    def step(self, x: Array, value: Array) -> Array:
        """The feasible move from x that solves the linear model, as far as one is found."""
        region = self._region
        if region.is_free:
            return -self.face(region.pinned).inverse(value)
        # Primal-dual active sets: solve on a face, and project to see which face that asks for.
        move = np.zeros(len(x))
        seen: list[bytes] = []
        while len(seen) < _MAX_FACES:
            pressed = move - self._reach * (value + self.jacobian @ move)
            if max_norm(pressed) == np.inf:
                step: Array = pressed
                return step
            walls = region.binding(x, -pressed)
            if walls.tobytes() in seen:
                break
            seen.append(walls.tobytes())
            move = self.face(walls).move(x, value)
        if len(seen) < _MAX_FACES and walls.tobytes() == seen[-1] and self.face(walls).is_regular:
            return move
        self.has_cycled |= len(seen) == _MAX_FACES or walls.tobytes() != seen[-1]
        return region.feasible_move(x, move) if max_norm(move) < np.inf else move

    def face_at(self, x: Array, value: Array) -> Face:
        """The face that holds a solution x."""
        region = self._region
        return self.face(
            region.pinned if region.is_free else region.binding(x, self._reach * value)
        )

    def face(self, walls: Mask) -> Face:
        key = walls.tobytes()
        if key not in self._faces:
            self._monitor.check_time()
            if len(self._faces) > max(1, _KEPT_VALUES // len(self.units) ** 2):
                del self._faces[next(iter(self._faces))]
            self._faces[key] = self._region.on_face(self.jacobian, walls, self.units)
        return self._faces[key]

    @cached_property
    def _reach(self) -> Array:
        """What turns each equation's value into a distance."""
        slopes = largest_in_rows(self.jacobian)
        if not self._region.is_box:
            slopes = np.full(len(slopes), slopes.max())
        return 1 / np.maximum(slopes, 1e-100)
