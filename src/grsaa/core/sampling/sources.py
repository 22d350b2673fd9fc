"""The forms in which samples are held in memory, and the batches that f gets from each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from grsaa.core.arrays import Array, Indices, real_array

Selection = slice | Indices
Numbers = NDArray[Any]


class Source(Protocol):
    """Rows as the caller holds them. A slice of one copies nothing."""

    @property
    def width(self) -> int:
        """Values in a row."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: Selection) -> "Source": ...

    def batch(self) -> Any:
        """These rows as f takes them: float64 and read-only."""


@dataclass(frozen=True)
class ArraySource:
    values: Numbers

    @property
    def width(self) -> int:
        return self.values.size // max(len(self.values), 1)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Selection) -> "ArraySource":
        return ArraySource(self.values[rows])

    def batch(self) -> Array:
        return _read_only(np.ascontiguousarray(self.values, np.float64))


class Batch(np.ndarray[Any, np.dtype[np.float64]]):
    """A float array that also answers `d["age"]`, `d.age` and `d[["age", "dose"]]`.

    A column of text, dates or categories is NaN in the array, and comes as it is when asked for
    by name. Chosen rows keep the names. Anything else computed from it is a plain array.
    """

    _positions: Mapping[Any, list[int]] | None = None
    _others: Mapping[int, Any]

    @classmethod
    def of(cls, values: Any, positions: Mapping[Any, list[int]], others: Any) -> "Batch":
        batch: Batch = values.view(cls)
        batch._positions, batch._others = positions, others
        return batch

    def __getitem__(self, key: Any) -> Any:
        plain = self.view(np.ndarray)
        if self._positions is None:
            return plain[key]
        if isinstance(key, str):
            at = self._position(key)
            return np.asarray(self._others[at])[()] if at in self._others else plain[..., at]
        if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
            return self._numeric(key)
        picked = plain[key]
        if self.ndim != 2 or isinstance(key, tuple) or np.ndim(picked) > 2:
            return picked
        return self.of(picked, self._positions, {at: c[key] for at, c in self._others.items()})

    def __getattr__(self, name: str) -> Any:
        if name in (self._positions or ()):
            return self[name]
        raise AttributeError(
            f"a batch has no attribute {name!r}: it is a NumPy array with named columns"
        )

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = array.view(np.ndarray)
        return plain[()] if return_scalar else plain

    def copy(self, order: Any = "C") -> Any:
        plain = self.view(np.ndarray).copy(order)
        return plain if self._positions is None else self.of(plain, self._positions, self._others)

    def _position(self, name: str) -> int:
        assert self._positions is not None
        if name not in self._positions:
            known = ", ".join(map(repr, self._positions))
            raise KeyError(f"the samples have no column {name!r}; the columns are {known}")
        if len(found := self._positions[name]) > 1:
            raise KeyError(f"the samples have {len(found)} columns named {name!r}")
        return found[0]

    def _numeric(self, names: list[str]) -> "Batch":
        chosen = [self._position(name) for name in names]
        values = self.view(np.ndarray)[..., chosen]
        for k, (name, at) in enumerate(zip(names, chosen, strict=True)):
            if at in self._others and np.isnan(values[..., k]).all():
                raise TypeError(f"column {name!r} holds no numbers; ask for it alone, or encode it")
        return self.of(values, {name: [k] for k, name in enumerate(names)}, {})


@dataclass(frozen=True)
class FrameSource:
    """Named columns. `block` holds them all, if the caller's frame has them in one array.

    `others` has the columns that are not plain numbers, by position. `numbers` is None for those
    that do not convert either, and the batch has `filler` in their place.
    """

    names: list[Any]
    positions: dict[Any, list[int]]
    length: int
    block: Numbers | None
    numbers: list[Numbers | None]
    others: dict[int, Any]
    filler: tuple[float, ...] | float = np.nan

    @property
    def width(self) -> int:
        return len(self.names)

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, rows: Selection) -> "FrameSource":
        return replace(
            self,
            length=len(range(self.length)[rows] if isinstance(rows, slice) else rows),
            block=None if self.block is None else self.block[rows],
            numbers=[None if column is None else column[rows] for column in self.numbers],
            others={at: column[rows] for at, column in self.others.items()},
        )

    def batch(self) -> Batch:
        # Column by column, as a frame stores them: turning the rows would cost as much as f.
        if self.block is not None:
            values = self.block.astype(np.float64, copy=False)
        else:
            values = np.empty((self.length, self.width), order="F")
            fillers = np.broadcast_to(self.filler, self.width)
            for at, column in enumerate(self.numbers):
                values[:, at] = fillers[at] if column is None else column
        return Batch.of(_read_only(values), self.positions, self.others)


@dataclass(frozen=True)
class DictSource:
    arrays: dict[Any, Any]

    @property
    def width(self) -> int:
        return sum(int(np.prod(array.shape[1:])) for array in self.arrays.values())

    def __len__(self) -> int:
        return len(next(iter(self.arrays.values())))

    def __getitem__(self, rows: Selection) -> "DictSource":
        return DictSource({key: array[rows] for key, array in self.arrays.items()})

    def batch(self) -> dict[Any, Any]:
        return {
            key: ArraySource(array).batch() if _is_numeric(array) else np.asarray(array)
            for key, array in self.arrays.items()
        }


@dataclass(frozen=True)
class Gathered:
    """Chosen rows, fetched a chunk at a time because a copy would be too large."""

    source: Source
    indices: Indices

    @property
    def width(self) -> int:
        return self.source.width

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, rows: Selection) -> Source:
        return self.source[self.indices[rows]]

    def batch(self) -> Any:
        return self.source[self.indices].batch()


def as_source(data: Any, name: str) -> Source:
    """Numeric arrays, memory-mapped ones too, and a frame's numeric columns are not copied."""
    if isinstance(data, Mapping):
        return _from_mapping(data, name)
    if isinstance(data, np.ndarray) and data.dtype.names and data.ndim == 1:
        return frame_source(data.dtype.names, [data[field] for field in data.dtype.names])
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        kinds = set(data.dtypes)
        if len(kinds) == 1 and _is_numeric(data.iloc[:, 0]) and _is_one_block(data):
            return frame_source(data.columns, data.to_numpy())
        return frame_source(data.columns, [column for _, column in data.items()])
    if hasattr(data, "get_columns"):  # Polars
        return frame_source(data.columns, [column.to_numpy() for column in data.get_columns()])
    if hasattr(data, "tocsr"):
        raise TypeError(
            f"{name} is a sparse matrix. Pass its .toarray(); or pass the row numbers, and let f "
            "look up its rows"
        )
    values = as_numbers(data, name)
    if not values.ndim:
        raise ValueError(f"{name} must be an array with one row per sample, got a single number")
    return ArraySource(values)


def frame_source(names: Sequence[Any], columns: Numbers | list[Any]) -> FrameSource:
    """From a list of columns, or from one array of shape (rows, columns)."""
    positions: dict[Any, list[int]] = {}
    for at, name in enumerate(names):
        positions.setdefault(name, []).append(at)
    if isinstance(columns, np.ndarray):
        return FrameSource(list(names), positions, len(columns), columns, [], {})
    numbers: list[Numbers | None] = []
    others = {}
    for at, column in enumerate(columns):
        numbers.append(_converted(column))
        if numbers[-1] is None or _holds_text(column):
            others[at] = getattr(column, "array", column)
    length = len(columns[0]) if columns else 0
    return FrameSource(list(names), positions, length, None, numbers, others)


def numeric_parts(source: Source) -> Iterator[tuple[Numbers, Sequence[Any]]]:
    """Each array of numbers, with a name for each of its columns if it has any."""
    if isinstance(source, ArraySource):
        yield source.values, ()
    elif isinstance(source, DictSource):
        yield from ((a, [key]) for key, a in source.arrays.items() if _is_numeric(a))
    elif isinstance(source, FrameSource) and source.block is not None:
        yield source.block, source.names
    elif isinstance(source, FrameSource):
        for at, column in enumerate(source.numbers):
            if column is not None and at not in source.others:
                yield column, [source.names[at]]


def joined(sources: Sequence[Any]) -> Source:
    """A copy of the rows of several sources of one form."""
    first = sources[0]
    if len({(type(s), s.width, tuple(getattr(s, "names", ()))) for s in sources}) > 1:
        raise ValueError("the pieces of the samples differ in form or in their columns")
    if isinstance(first, ArraySource):
        return ArraySource(np.concatenate([source.values for source in sources]))
    if isinstance(first, DictSource):
        keys = first.arrays
        return DictSource({key: np.concatenate([s.arrays[key] for s in sources]) for key in keys})
    if all(source.block is not None for source in sources):
        return frame_source(first.names, np.concatenate([source.block for source in sources]))

    def column(source: FrameSource, at: int) -> Any:
        if source.block is not None:
            return source.block[:, at]
        return np.asarray(source.others.get(at, source.numbers[at]))

    columns = [np.concatenate([column(s, at) for s in sources]) for at in range(first.width)]
    return frame_source(first.names, columns)


def _from_mapping(data: Mapping[Any, Any], name: str) -> DictSource:
    arrays = {}
    for key, value in data.items():
        if not isinstance(value, np.ndarray) and not hasattr(value, "isna"):
            value = np.asarray(value)
        if not np.ndim(value):
            raise ValueError(f"{name}[{key!r}] must have one row per sample, got a single value")
        if np.ndim(value) > 1:
            arrays[key] = as_numbers(value, f"{name}[{key!r}]")
        elif (numbers := _converted(value)) is None or _holds_text(value):
            arrays[key] = getattr(value, "array", value)
        else:
            arrays[key] = numbers
    if len({len(array) for array in arrays.values()}) != 1:
        lengths = {key: len(array) for key, array in arrays.items()}
        raise ValueError(f"{name} needs arrays with the same number of rows, got {lengths}")
    return DictSource(arrays)


def as_numbers(data: Any, name: str) -> Numbers:
    """An array in the data's own numeric type, or else of floats with NaN for what is missing."""
    if hasattr(data, "isna") and not _is_numeric(data):
        # pandas' own NA is no float.
        if getattr(getattr(data, "dtype", None), "kind", "O") in "biuf":
            return np.asarray(data.to_numpy(float, na_value=np.nan))
        data = np.where(data.isna(), np.nan, np.asarray(data, object))
    if _is_numeric(data) and not np.ma.is_masked(data):
        return np.asarray(data)
    return real_array(name, data)


def _converted(column: Any) -> Numbers | None:
    if column.dtype.kind in "mMc":
        return None
    try:
        as_numbers(getattr(column, "iloc", column)[:64], "")  # spares converting a long text
        return as_numbers(column, "")
    except TypeError:
        return None


def _holds_text(column: Any) -> bool:
    """Told by the type, so that all parts of a column agree. Postal codes convert, but are text."""
    if (categories := getattr(column.dtype, "categories", None)) is not None:
        return _holds_text(categories)
    if issubclass(column.dtype.type, str | bytes):
        return True
    if column.dtype.kind != "O":
        return False
    import pandas as pd

    # Python objects must be looked at. If all are missing, they are likeliest part of a text.
    known = np.asarray(column)[~np.asarray(pd.isna(column))]
    return not len(known) or any(isinstance(value, str | bytes) for value in known)


def _is_numeric(array: Any) -> bool:
    kind = getattr(array, "dtype", None)
    return isinstance(kind, np.dtype) and kind.kind in "biuf"


def _is_one_block(frame: Any) -> bool:
    head = frame.iloc[:2]
    return bool(np.may_share_memory(head.to_numpy(), head.iloc[:, 0].to_numpy()))


def _read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view
