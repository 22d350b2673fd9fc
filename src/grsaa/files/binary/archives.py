"""The arrays in NumPy's .npz and MATLAB's .mat files."""

import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray

from grsaa.files.binary.arrays import Stored
from grsaa.files.streams import readable_as
from grsaa.files.table import check_fits

_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15


def npz_arrays(archive: ZipFile) -> dict[str, Stored]:
    """Each array is unpacked only when it is wanted, and only if all those wanted fit."""
    unpacked = 0.0

    def load(member: str, values: float, is_pickle: bool) -> NDArray[Any]:
        nonlocal unpacked
        if is_pickle:
            raise ValueError(
                f"{member} holds Python objects, which are never loaded. Save numbers or text"
            )
        unpacked += values
        check_fits(unpacked)
        with archive.open(member) as file:
            return np.atleast_1d(np.lib.format.read_array(file, allow_pickle=False))

    arrays = {}
    for member in archive.namelist():
        with archive.open(member) as file:
            if np.lib.format.read_magic(file) == (1, 0):
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            else:
                shape, _, dtype = np.lib.format.read_array_header_2_0(file)
        size = math.prod(shape)
        arrays[member.removesuffix(".npy")] = Stored(
            size > 1 and dtype.kind in "biufcV",
            partial(load, member, size * max(1, dtype.itemsize / 8), dtype.hasobject),
        )
    return arrays


def mat_arrays(path: Path, is_tagged: bool) -> dict[str, Stored]:
    """A row vector is a column of samples too, and the field x of a struct s is named s.x."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    check_fits((_mat_bytes(path) if is_tagged else path.stat().st_size) / 8)
    with readable_as("a readable .mat file", MatReadError, OSError, IndexError, TypeError):
        variables = loadmat(str(path), appendmat=False, simplify_cells=True)
    return dict(_flattened({k: v for k, v in variables.items() if not k.startswith("__")}, ""))


def _mat_bytes(path: Path) -> int:
    """The unpacked size, from the tag at the start of each variable."""
    total = 0
    with path.open("rb") as file:
        tag = struct.Struct("<II" if file.read(_MAT_HEADER_BYTES).endswith(b"IM") else ">II")
        while len(start := file.read(tag.size)) == tag.size:
            kind, size = tag.unpack(start)
            end = file.tell() + size
            if kind == _MAT_COMPRESSED:
                inner = zlib.decompressobj().decompress(file.read(min(size, 4096)), tag.size)
                size = tag.unpack(inner.ljust(tag.size, b"\0"))[1]
            total += size
            file.seek(end)
    return total


def _flattened(variables: dict[str, Any], prefix: str) -> Iterator[tuple[str, Stored]]:
    from scipy.io.matlab import MatlabFunction, MatlabOpaque
    from scipy.sparse import issparse

    for name, value in variables.items():
        if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
            value = {key: _column([row.get(key) for row in value]) for key in value[0]}
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, MatlabOpaque | MatlabFunction):
            yield prefix + name, Stored(False, _refuse_object)
        elif issparse(value):
            yield prefix + name, Stored(True, partial(_dense, value))
        else:
            array = _column(value) if isinstance(value, list) else np.atleast_1d(value)
            is_table = array.size > 1 and array.dtype.kind in "biufc"
            yield prefix + name, Stored(is_table, partial(_without_nesting, array))


def _column(cells: list[Any]) -> NDArray[Any]:
    is_numbers = all(isinstance(cell, Real) for cell in cells)
    return np.array(cells) if is_numbers else np.fromiter(cells, object)


def _without_nesting(array: NDArray[Any]) -> NDArray[Any]:
    """An empty cell of a cell array comes as an array of its own."""
    if array.dtype.kind != "O":
        return array
    if any(not np.isscalar(cell) and len(cell) for cell in array.flat):
        raise ValueError("this array has arrays in its cells, not single values")
    cells = [cell if np.isscalar(cell) else None for cell in array.flat]
    return np.array(cells, dtype=object).reshape(array.shape)


def _dense(matrix: Any) -> NDArray[Any]:
    check_fits(math.prod(matrix.shape))
    return np.atleast_1d(matrix.toarray().squeeze())


def _refuse_object() -> NDArray[Any]:
    raise ValueError("MATLAB's objects cannot be read; of a table t, save table2array(t)")
