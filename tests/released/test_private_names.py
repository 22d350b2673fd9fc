"""Older study folders call these on the feasible set, in their checks of a config and in peers."""

import numpy as np


def test_the_feasible_set_answers_to_its_old_names():
    from grsaa.constraints import feasible_region

    region = feasible_region(2, [(0, None), (1, 1)], None)
    x, value = np.array([0.0, 1.0]), np.array([-3.0, 5.0])
    assert (region.is_free, region.pinned.tolist()) == (False, [False, True, True])
    assert (region.unmet(x, value).tolist(), region.residual(x, value)) == ([-3, 0], 3)
