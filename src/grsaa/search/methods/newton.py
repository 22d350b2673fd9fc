"""Newton's method from the start. The driver finishes every point with it, so this is just that."""

from grsaa.core.arrays import Array
from grsaa.core.sampling.means import Mean
from grsaa.core.task import Task
from grsaa.search.methods.method import Method, Points, Role
from grsaa.search.newton.damped import NEWTONS_METHOD


def points(task: Task, mean: Mean, start: Array) -> Points:
    yield start


NEWTON = Method(NEWTONS_METHOD, Role.LOCAL, points, lambda task: not task.region.is_large)
