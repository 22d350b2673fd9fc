"""The localisation set: what some cuts leave of the feasible set, and its analytic centre.

The centre is where the product of all slacks is largest. Newton's method finds it in a step or two
from the last one, in coordinates in which the set is round.
"""

from collections import deque

import numpy as np

from grsaa.core.arrays import Array, Mask, norm
from grsaa.core.sets.region import Region

# The first guess at where the answer lies, in the sizes of the unknowns.
_FIRST_BOX = 1000.0
# A guess gives way when this share of its room remains, at first to so many times that room.
_PRESSED, _GIVES = 0.25, 4.0
_KEPT_FOR_EACH_UNKNOWN = 5
_CENTRING_STEPS, _CENTRED = 40, 0.3
_FAR_CUT = 300


class Localisation:
    """Its centre `x`, and an ellipsoid x + axes·u, |u| ≤ 1, that has about its shape.

    The inequalities are normals·(y − anchors) ≤ offsets, the region's own first. One that has
    `room` is only a guess, and gives way when x has used up most of that.
    """

    def __init__(self, region: Region, start: Array) -> None:
        units = 1 + np.abs(start)
        is_open = ~region.is_equality
        self.x, self.axes = region.interior(start, units), region.face(region.is_equality, units)
        self._region, self._own = region, int(is_open.sum())
        box = np.diag(1 / units)
        self._normals = np.vstack([region.normals_of(is_open), box, -box])
        self._room = np.repeat([0.0, _FIRST_BOX], [self._own, 2 * len(start)])
        self._offsets = np.append(region.slack(self.x)[is_open], self._room[self._own :])
        self._anchors = np.tile(self.x, (len(self._room), 1))
        self._times_given, self._log_volume = 0, 0.0
        self._volumes: deque[float] = deque(maxlen=2 * len(start) + 10)
        self.has_room = True
        """False once the set is thinner than the rounding of x."""
        self._centre()

    @property
    def widths(self) -> Array:
        """Of the ellipsoid, from x along each unknown."""
        widths: Array = np.linalg.norm(self.axes, axis=1)
        return widths

    @property
    def leans_on_a_far_cut(self) -> bool:
        """Whether a cut beside x comes from a point that is many widths of the set away."""
        is_far = (np.abs(self._anchors - self.x) > _FAR_CUT * self.widths).any(axis=1)
        return bool((self._is_cut() & is_far & (self._nearness() > 0.1)).any())

    def on_boundary(self, reach: Array) -> Array:
        """The centre, put on those of the region's inequalities that such moves reach."""
        region, x = self._region, self.x
        slack = region.slack(x)
        if region.is_unconstrained or not (active := slack <= abs(region.normals) @ reach).any():
            return region.clip(x)
        x = x + reach * np.linalg.lstsq(region.normals[active] * reach, slack[active])[0]
        bounds = active & (region.source < len(x))
        x[region.source[bounds]] = (region.sign * region.offsets)[bounds] + 0.0
        return region.clip(x)

    def cut(self, normal: Array) -> None:
        """Keep the side of x that `normal` points away from."""
        if len(self._room) >= self._own + _KEPT_FOR_EACH_UNKNOWN * (len(self.x) + 1):
            self._drop_the_furthest()
        self._normals = np.vstack([self._normals, normal])
        self._anchors = np.vstack([self._anchors, self.x])
        self._offsets, self._room = np.append(self._offsets, 0), np.append(self._room, 0)
        way = normal @ self.axes
        self.x = self.x - 0.6 * self.axes @ (way / norm(way))
        self._centre()
        # At the rounding of x, new cuts may only make up for those that are dropped.
        self._volumes.append(self._log_volume)
        if len(self._volumes) == self._volumes.maxlen:
            self.has_room &= self._log_volume < self._volumes[0] - 1
        if self.has_room and (is_pressed := self._slack() < _PRESSED * self._room).any():
            self._times_given += 1
            self._give_way(is_pressed, _GIVES ** (1 + self._times_given / (2 * len(self.x))))

    def relax_cuts(self) -> None:
        """Every cut so far becomes a guess."""
        is_cut = self._is_cut()
        rounding_bound = 1e-13 * np.abs(self._normals) @ np.abs(self.x)
        self._room[is_cut] = np.maximum(self._slack(), rounding_bound)[is_cut]
        self._times_given, self.has_room = 0, True
        self._give_way(is_cut, 2.0)

    def _is_cut(self) -> Mask:
        is_cut: Mask = (np.arange(len(self._room)) >= self._own) & (self._room == 0)
        return is_cut

    def _give_way(self, guesses: Mask, factor: float) -> None:
        self._volumes.clear()
        self._room[guesses] *= factor
        self._offsets[guesses] += (self._room - self._slack())[guesses]
        self._centre()

    def _drop_the_furthest(self) -> None:
        nearness = self._nearness()
        kept = np.arange(len(nearness)) != self._own + nearness[self._own :].argmin()
        self._normals, self._anchors = self._normals[kept], self._anchors[kept]
        self._offsets, self._room = self._offsets[kept], self._room[kept]

    def _nearness(self) -> Array:
        """How much of the way to each inequality the ellipsoid goes."""
        shares: Array = np.linalg.norm(self._normals @ self.axes, axis=1) / self._slack()
        return shares

    def _slack(self) -> Array:
        slack: Array = self._offsets + (self._normals * (self._anchors - self.x)).sum(axis=1)
        return slack

    def _centre(self) -> None:
        length = np.inf
        for _ in range(_CENTRING_STEPS):
            slack = self._slack()
            self.has_room = bool(slack.min() > 0)
            if not self.has_room or length < _CENTRED:
                return
            rounded, triangle = np.linalg.qr(self._normals @ self.axes / slack[:, None])
            self.axes = self.axes @ np.linalg.inv(triangle)
            self._log_volume -= float(np.log(np.abs(triangle.diagonal())).sum())
            step = -rounded.sum(axis=0)
            length = norm(step)
            self.x = self.x + self.axes @ step / max(1.0, 2 * (rounded @ step).max(initial=0.0))
