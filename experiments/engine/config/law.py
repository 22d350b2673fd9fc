"""The law of ξ."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from experiments.engine.config.data import FileFormat, read_table
from experiments.engine.config.values import Number, Positive, Strict
from grsaa import Array


class Law(Strict):
    """loc + scale × a scipy.stats law, or the values in a file."""

    name: str = "uniform"
    shapes: list[Number] = Field(default_factory=list)
    loc: Number = 0.0
    scale: Positive = 1.0
    file: Path | None = None
    column: str | int | None = None
    replace: bool = False
    format: FileFormat = Field(default_factory=FileFormat)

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

    def check_size(self, size: int) -> None:
        """Raise ValueError unless `size` values can be drawn."""
        if not self.file:
            self._standard()
        elif (rows := len(self._values())) < size and not self.replace:
            raise ValueError(
                f"{self.file} has {rows} rows, but an experiment needs {size}. "
                "Lower its samples, or set replace=true"
            )

    def check_below(self, limit: float) -> None:
        if self.file:
            top, is_reached = float(self._values().max()), True
        else:
            law = self._standard()
            top, is_reached = self.loc + self.scale * law.support()[1], hasattr(law, "pmf")
        if top > limit or (top == limit and is_reached):
            raise ValueError(f"ξ must stay below {limit:g}, but {self.label} reaches {top:g}")

    def _placed(self, standard: Any) -> Array:
        return np.asarray(self.loc + self.scale * standard, dtype=np.float64)

    def _standard(self) -> Any:
        if self.name == "uniform" and not self.shapes:
            return _Uniform()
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
        columns = [] if self.column is None else [self.column]
        table = read_table(str(self.file), columns, self.format)
        if len(table.columns) > 1:
            raise ValueError(
                f"set column to one of {table.columns}, the numeric columns of {self.file}"
            )
        return np.asarray(table.values[:, 0], dtype=float)


class _Uniform:
    """The draws of scipy.stats.uniform(), whose import takes longer than many a job."""

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        return random_state.random(size)

    def ppf(self, shares: Array) -> Array:
        return shares

    def support(self) -> tuple[float, float]:
        return 0, 1
