"""The units that a matrix suggests for its rows and columns."""

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.matrices import Matrix


def balancing(matrix: Matrix, right: Array) -> tuple[Array, Array]:
    """Factors for the rows of matrix·x = right, and units for x, that bring the entries near 1.

    They make the logarithms of the entries least in the mean square, and so follow any change of
    units (Curtis and Reid, On the automatic scaling of matrices for Gaussian elimination). As
    powers of two they add no rounding.
    """
    from scipy.sparse import block_array, coo_array, diags_array, hstack
    from scipy.sparse.linalg import cg

    entries: Matrix = hstack([coo_array(matrix), coo_array(right[:, None])], format="csr")
    entries.eliminate_zeros()
    logs, pattern, m = entries.copy(), (entries != 0).astype(float), entries.shape[0]
    logs.data = np.log2(np.abs(logs.data))
    counts = np.append(pattern.sum(axis=1), pattern.sum(axis=0))
    normal = block_array([[None, pattern], [pattern.T, None]]) + diags_array(counts)
    sums = np.append(logs.sum(axis=1), logs.sum(axis=0))
    powers = cg(normal, -sums, rtol=1e-7, M=diags_array(1 / np.maximum(counts, 1)))[0]
    rows, columns = powers[:m] + powers[-1], powers[m:-1] - powers[-1]
    return np.exp2(rows.round()), np.exp2((columns * (counts[m:-1] > 0)).round())
