"""The picture behind `Result.plot`. Nothing else in the solver imports Matplotlib."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from grsaa.core.path import Path


def plot_path(path: Path, names: Sequence[str] | None = None) -> Figure:
    """The unknowns, t and the sample size against the step."""
    with plt.style.context("tableau-colorblind10"):
        figure, (unknowns, time, size) = plt.subplots(
            3, sharex=True, figsize=(6.4, 6), height_ratios=(3, 1, 1), layout="constrained"
        )
        n = path.x.shape[1]
        for i in range(n):
            unknowns.plot(path.x[:, i], marker=".")
        if n <= 10:
            labels = [name.replace("$", r"\$") for name in names or [f"x[{i}]" for i in range(n)]]
            unknowns.legend(unknowns.lines, labels, ncols=min(n, 5))
        unknowns.set(ylabel="unknowns")
        time.plot(path.t, marker=".")
        time.set(ylabel="t")
        size.plot(path.sample_size, marker=".", drawstyle="steps-mid")
        if path.sample_size.any():
            size.set_yscale("log", nonpositive="mask")
        size.set(xlabel="step", ylabel="samples in use")
        size.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
