"""The picture behind `Result.plot`. Nothing else in the solver imports Matplotlib."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from grsaa.core.path import Path


def plot_path(path: Path, names: Sequence[str] | None, axes: Axes | None, against: str) -> Figure:
    if against not in ("step", "t"):
        raise ValueError(f"against must be 'step' or 't', got {against!r}")
    along = path.t if against == "t" else np.arange(len(path))
    if axes is not None:
        if not isinstance(axes, Axes):
            raise TypeError(f"axes must be one Matplotlib Axes, got {type(axes).__name__}")
        _draw_unknowns(axes, along, path, names)
        _label(axes, against)
        return axes.figure.figure
    heights = (3, 1) if against == "t" else (3, 1, 1)
    with plt.style.context("tableau-colorblind10"):
        figure, (unknowns, *time, size) = plt.subplots(
            len(heights), sharex=True, figsize=(6.4, 6), height_ratios=heights, layout="constrained"
        )
        _draw_unknowns(unknowns, along, path, names)
        for panel in time:
            panel.plot(path.t, marker=".")
            panel.set(ylabel="t")
        size.plot(along, path.sample_size, marker=".", drawstyle="steps-mid")
        if path.sample_size.any():
            size.set_yscale("log", nonpositive="mask")
        size.set(ylabel="samples in use")
        _label(size, against)
    return figure


def _draw_unknowns(axes: Axes, along: Any, path: Path, names: Sequence[str] | None) -> None:
    lines, n = axes.plot(along, path.x, marker="."), path.x.shape[1]
    if n <= 10:
        labels = [name.replace("$", r"\$") for name in names or [f"x[{i}]" for i in range(n)]]
        axes.legend(lines, labels, ncols=min(n, 5))
    axes.set(ylabel="unknowns")


def _label(axes: Axes, against: str) -> None:
    axes.set(xlabel=against)
    if against == "t":
        axes.set(xlim=(1.03, -0.03))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
