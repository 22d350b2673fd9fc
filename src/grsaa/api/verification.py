"""`verify`: the convergence test by itself, for a point from anywhere."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from grsaa.api.call import Call
from grsaa.api.conclusion import conclude
from grsaa.api.dispatch import Answer, verified
from grsaa.api.kkt.front_end import FrontEnd
from grsaa.api.result import Result
from grsaa.core.arrays import Array, finite_vector
from grsaa.core.integrand import Function
from grsaa.core.monitor import Monitor
from grsaa.core.sampling.samples import as_dataset


def verify(
    f: Function,
    samples: Any,
    x: ArrayLike,
    *,
    args: Any = (),
    jac: Function | None = None,
    bounds: Any = None,
    constraints: Any = None,
    tol: float | None = None,
    names: Sequence[str] | None = None,
    workers: int = 1,
    executor: Any = "threads",
) -> Result:
    """Test whether x solves the problem, as `solve` tests its own answers.

    The arguments are those of `solve`. The samples must be rows, and not a sampler. A regular
    root of a large sample takes little more than one pass.

    Returns:
        A `Result` with x unmoved. If it is a success, it has standard errors too.

    Example:
        >>> cube = lambda x, xi: x**3 - xi
        >>> verify(cube, [7.0, 8.0, 9.0], [2.0]).success, verify(cube, [7.0, 9.0], [2.1]).success
        (True, False)
    """
    point = finite_vector("x", x)
    call = Call(
        f, point, x, Monitor(), args=args, jac=jac, bounds=bounds, constraints=constraints,
        tol=tol, names=names, workers=workers, executor=executor,
    )  # fmt: skip
    if callable(samples):
        raise TypeError("verify needs the rows that x is to solve, and not a sampler")
    with call.running(as_dataset(samples, client=call.execution.client)):
        scale = call.scale_at(point, is_start=False)
        answer, concluded = _verified(call, call.rescale(scale, point))
        if finer := call.finer_scale_at(answer.task, answer.outcome):
            answer, concluded = _verified(call, call.rescale(finer, point))
        return concluded(answer)


def _verified(call: Call, x: Array) -> tuple[Answer, Callable[[Answer], Result]]:
    """With what puts the answer in the caller's terms."""
    inside = call.region.clip(x)
    if call.has_nonlinear_constraints:
        front_end = FrontEnd(call, inside)
        return front_end.verify(x), front_end.result
    return verified(call.task(inside), x), partial(conclude, names=call.names)
