"""The Newton step: the solution of the problem with F replaced by its linear model.

Under constraints that is Josephy's method (1979). The linear inequality is solved by primal-dual
active sets (Hintermüller, Ito and Kunisch, SIAM J. Optim. 13, 2002).
"""

import numpy as np

from grsaa.core.arrays import Array, Mask, max_norm, some
from grsaa.core.matrices import Matrix, largest_in_rows
from grsaa.core.sets.region import Face
from grsaa.core.task import Task

_MAX_FACES, _MOST_INVERTED = 20, 100
# The factors of a large problem take much memory, so only the latest are kept.
_KEPT_VALUES = 1 << 22


class Linearisation:
    """A finite Jacobian on a region, factored once for each face that a step ends on.

    `binding` marks the inequalities that bound the last step, and mostly bind the next too.
    """

    def __init__(self, task: Task, jacobian: Matrix, units: Array, binding: Mask | None = None):
        self.jacobian, self.units, self.binding = jacobian, units, binding
        self._region, self._monitor = task.region, task.monitor
        self._faces: dict[bytes, Face] = {}
        self.has_cycled = False
        self._cutoff = 0.0
        # Minus the inverse, for as long as no inequality binds a step and the updates keep it.
        self._inverse: Array | None = None

    def update(self, moved: Array, change: Array) -> None:
        """Broyden's update. A small inverse follows by the Sherman–Morrison formula."""
        weights = moved / (self.units * self.units)
        surprise = (change - self.jacobian.dot(moved)) / weights.dot(moved)
        is_small = len(moved) <= _MOST_INVERTED
        if self._inverse is None and self._is_free and is_small and not self.is_singular:
            self._inverse = -self.face(self._region.is_equality).inverse(np.eye(len(moved)))
        if (inverse := self._inverse) is not None:
            column, row = inverse.dot(surprise), weights.dot(inverse)
            self._inverse = inverse + column[:, None] * (row / (1 - weights.dot(column)))
        self.jacobian, self._faces = self.jacobian + surprise[:, None] * weights, {}

    def step(self, x: Array, value: Array) -> Array:
        """The feasible move from x that solves the linear model, as far as one is found."""
        region = self._region
        if self._is_free:
            if self._inverse is None:
                move = -self.face(region.is_equality).inverse(value)
            else:
                move = self._inverse.dot(value)
            if region.is_unconstrained or region.contains(x + move):
                return move
            self._inverse = None
        move = np.zeros(len(x))
        seen: list[bytes] = []
        if self.binding is not None and not (region.is_large or self._is_free):
            face = self.face(self.binding)
            move = face.move(x, value)
            if not face.is_regular:
                move = 0 * x
            elif face.holds(x, value, move):
                return move
            else:
                seen.append(self.binding.tobytes())
        # Solve on a face, and project to see which face that asks for.
        reach = self._reach
        while len(seen) < _MAX_FACES:
            unprojected: Array = move - reach * (value + self.jacobian @ move)
            if max_norm(unprojected) == np.inf:
                return unprojected
            binding = self.binding = region.binding(x, -unprojected)
            if binding.tobytes() in seen:
                break
            seen.append(binding.tobytes())
            move = self.face(binding).move(x, value)
        if (
            len(seen) < _MAX_FACES
            and binding.tobytes() == seen[-1]
            and self.face(binding).is_regular
        ):
            return move
        self.has_cycled |= len(seen) == _MAX_FACES or binding.tobytes() != seen[-1]
        self.binding = None
        if (length := max_norm(move / self.units)) == np.inf:
            return move
        # The projection of an enormous move on general rows would be all rounding.
        return region.feasible_move(x, move if region.is_box else move / max(1.0, length / 1e3))

    @property
    def _is_free(self) -> bool:
        """Whether no inequality bound the last step, and only bounds could bind the next."""
        region = self._region
        return region.is_unconstrained or (
            region.is_box and self.binding is not None and not some(self.binding)
        )

    @property
    def is_futile(self) -> bool:
        """Whether the search of faces has cycled, and is too expensive to keep repeating."""
        return self.has_cycled and (self.is_singular or not self._region.is_box)

    @property
    def is_singular(self) -> bool:
        return not all(face.is_regular for face in self._faces.values())

    def without_weak_directions(self, cutoff: float) -> bool:
        """Leave them out of later steps. False if no face so far has any."""
        self._cutoff = cutoff
        dropped = [face.drop_weak_directions(cutoff) for face in self._faces.values()]
        return any(dropped)

    def face_at(self, x: Array, value: Array) -> Face:
        """The face that holds a solution x."""
        region = self._region
        if region.is_unconstrained:
            return self.face(region.is_equality)
        return self.face(region.binding(x, self._reach * value))

    def face(self, binding: Mask) -> Face:
        key = binding.tobytes()
        if key not in self._faces:
            self._monitor.charge_algebra(self._region.face_cost)
            if len(self._faces) > max(1, _KEPT_VALUES // len(self.units) ** 2):
                del self._faces[next(iter(self._faces))]
            self._faces[key] = self._region.on_face(self.jacobian, binding, self.units)
            if self._cutoff:
                self._faces[key].drop_weak_directions(self._cutoff)
        return self._faces[key]

    @property
    def _reach(self) -> Array:
        """What turns each equation's value into a distance."""
        slopes = largest_in_rows(self.jacobian)
        if not self._region.is_box:
            slopes = np.full(len(slopes), slopes.max())
        return 1 / np.maximum(slopes, 1e-100)
