"""Newton's method from the start. The driver finishes every point with it, so this is just that."""

from grsaa.arrays import Array
from grsaa.local.newton import NAME
from grsaa.methods.method import Method, Points, Role
from grsaa.sampling.means import Mean
from grsaa.task import Task


def points(task: Task, mean: Mean, start: Array) -> Points:
    yield start


NEWTON = Method(NAME, Role.LOCAL, points, lambda task: not task.region.is_large)
