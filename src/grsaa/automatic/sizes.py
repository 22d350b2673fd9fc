"""The sample sizes that the default strategy goes through."""

from grsaa.sampling.evaluator import Evaluator

GROWTH = 8

_FIRST_ROWS = 128
_FIRST_DEAR_ROWS = 32


def sample_sizes(evaluator: Evaluator) -> tuple[list[int], int]:
    """The growing sizes, ending at all rows, and the one from which full passes take over.

    That one is as large as it can be while its Jacobian and its solves cost about half a pass.
    """
    total, n, most = evaluator.size, evaluator.dimension, evaluator.samples.largest_pick
    smallest = min(max(_FIRST_DEAR_ROWS if evaluator.traits.is_dear else _FIRST_ROWS, 2 * n), most)
    if total <= 4 * smallest or evaluator.traits.needs_all_rows:
        return [total], total
    working = min(max(smallest, 20 * n, total // (2 * n + 20)), most)
    if total <= 4 * working:
        return [smallest, total], total
    sizes = [working]
    while sizes[0] >= 2 * smallest:
        sizes.insert(0, max(smallest, sizes[0] // GROWTH))
    while sizes[-1] * GROWTH < min(total // 2, most):
        sizes.append(sizes[-1] * GROWTH)
    return [*sizes, total], working
