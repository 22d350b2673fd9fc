"""The same yardstick for every solver: rows handed to f, CPU time, and the true residual."""

import time
from dataclasses import replace

import numpy as np

# The only private names in validation/, so that peers sum and project as grsaa does. They and the
# region's attributes go by their names in 0.3.0, whose library can then be timed side by side.
from grsaa.sampling.evaluator import chunk_rows
from grsaa.sets.constraints import feasible_region

from experiments.engine.runs.system import System
from grsaa import Array
from validation.problems.case import Case

TOL = 1e-8


class OutOfTime(Exception):
    pass


class Meter:
    """`case` is the given one with an f that counts its rows and watches the clock."""

    def __init__(self, case: Case, seconds: float = np.inf) -> None:
        self.rows = 0
        self.n = len(case.start)
        self._region = feasible_region(self.n, case.bounds, case.constraints)
        self._f, self._deadline = case.f, time.process_time() + seconds
        self.original, self.case = case, replace(case, f=self._counted)

    def mean(self, x: Array, rows: Array) -> Array:
        """In chunks that stay in cache, so that peers evaluate f as fast as grsaa does."""
        chunk = chunk_rows(max(self.n, rows[0].size))
        total = np.zeros(self.n)
        for first in range(0, len(rows), chunk):
            values = self._counted(x, rows[first : first + chunk])
            total += np.einsum("ij->j", values.reshape(len(values), -1))
        return total / len(rows)

    def residual(self, x: Array) -> float:
        return float(self._region.residual(x, self.mean(x, self.case.samples)))

    def system(self) -> System:
        """The case as a peer sees it: with no Jacobian, as grsaa gets none here."""
        region = self._region
        general = region.source >= self.n
        normals = np.empty((0, self.n)) if region.is_box else region.normals[general]
        limits = (region.lower, region.upper, normals, region.offsets[general])
        return System(self.mean, *limits, region.project, region.residual)

    def _counted(self, x: Array, xi: Array) -> Array:
        if time.process_time() > self._deadline:
            raise OutOfTime
        self.rows += len(xi)
        return self._f(x, xi)
