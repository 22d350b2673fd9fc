import numpy as np

from grsaa.homotopy.simplicial.store import row_for


def test_a_crowded_store_forgets_vertices_but_never_confuses_them():
    slots, vertices = np.zeros(40, np.int64), np.empty((40, 3), np.int64)
    owners, found = {}, 0
    for vertex in np.random.default_rng(0).integers(-2, 3, (2000, 3)):
        with np.errstate(over="ignore"):  # the hash wraps round
            row, is_known = row_for(vertex, slots, vertices)
        assert is_known == (owners.get(row) == tuple(vertex))
        owners[row] = tuple(vertex)
        found += is_known
    assert len(owners) < 40
    assert found > 300
