"""The array that f receives when the samples have named columns."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from collections.abc import Mapping


class Batch(np.ndarray[Any, np.dtype[np.float64]]):
    """A float array that also answers `d["age"]`, `d.age` and `d[["age", "dose"]]`.

    A column of text, dates or categories is NaN in the array, and comes as it is when asked for
    by name. Chosen rows keep the names. Anything else computed from it is a plain array.
    """

    _positions: "Mapping[Any, list[int]] | None" = None
    _others: "Mapping[int, Any]"

    @classmethod
    def of(cls, values: Any, positions: "Mapping[Any, list[int]]", others: Any) -> "Batch":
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
