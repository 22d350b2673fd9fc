"""The law of ξ."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from experiments.settings.base import Number, Positive, Section
from grsaa.arrays import Array


class Law(Section):
    """loc + scale × a scipy.stats law, or the values in a file."""

    name: str = "uniform"
    shapes: list[Number] = Field(default_factory=list)
    loc: Number = 0.0
    scale: Positive = 1.0
    file: Path | None = None
    column: str | int | None = None
    replace: bool = False

    @property
    def label(self) -> str:
        if self.file:
            return f"file {self.file.name}" + (f" ({self.column})" if self.column else "")
        if self.name == "uniform":
            return f"U[{self.loc:g}, {self.loc + self.scale:g}]"
        shapes = "".join(f"{shape:g}, " for shape in self.shapes)
        return f"{self.name}({shapes}loc={self.loc:g}, scale={self.scale:g})"

    def draw(self, size: int, random: np.random.Generator) -> Array:
        if self.file and self.replace:
            return random.choice(self._values(), size)
        if self.file:
            return random.permutation(self._values())[:size]
        return self._placed(self._standard().rvs(size, random_state=random))

    def quadrature(self, nodes: int) -> Array:
        """Equally weighted values whose mean stands for the expectation."""
        if self.file:
            return self._values()
        return self._placed(self._standard().ppf((np.arange(nodes) + 0.5) / nodes))

    def check(self, size: int, below: float | None = None) -> None:
        """Raise ValueError unless `size` values can be drawn, all of them under `below`."""
        if self.file:
            values = self._values()
            if len(values) < size and not self.replace:
                raise ValueError(
                    f"{self.file} has {len(values)} rows, but an experiment needs {size}. "
                    "Lower its samples, or set replace=true"
                )
            top, is_reached = float(values.max()), True
        else:
            law = self._standard()
            top, is_reached = self.loc + self.scale * law.support()[1], hasattr(law, "pmf")
        if below is not None and (top > below or (top == below and is_reached)):
            raise ValueError(f"ξ must stay below {below:g}, but {self.label} reaches {top:g}")

    def _placed(self, standard: Any) -> Array:
        return np.asarray(self.loc + self.scale * standard, dtype=np.float64)

    def _standard(self) -> Any:
        from scipy import stats

        family: Any = getattr(stats, self.name, None)
        if not issubclass(type(family), stats.rv_continuous | stats.rv_discrete):
            raise ValueError(f"name {self.name!r} is not a one-dimensional law in scipy.stats")
        if len(self.shapes) != family.numargs or np.isnan(family.support(*self.shapes)).any():
            raise ValueError(
                f"shapes of {self.name} must be valid values for [{family.shapes or ''}]"
            )
        return family(*self.shapes)

    def _values(self) -> Array:
        return _read_column(self.file, self.column)


@cache
def _read_column(file: Path, column: str | int | None) -> Array:
    from grsaa.files import read_samples

    table = read_samples(file, None if column is None else [str(column)])
    if len(table.columns) > 1:
        raise ValueError(f"set column to one of {table.columns}, the numeric columns of {file}")
    return np.asarray(table.values[:, 0], dtype=float)
