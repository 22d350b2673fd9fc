"""What the figures share: size, fonts, Okabe and Ito's colour-blind-safe palette, and spread."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from fontTools import subset
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from experiments.engine.output import atomically

BLUE, ORANGE, GREEN, PINK, SKY, YELLOW = COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00",
)  # fmt: skip
GREY, WINE = "#888888", "#882255"
MARKERS = "os^Dv*p><"

Made = dict[str, Figure | pd.DataFrame]
# The paper's printed values by key; empty for a run that is not at the paper's setting.
Printed = Mapping[str, Any]

mpl.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 9,
        "figure.titlesize": 10,
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "grid.alpha": 0.25,
        "legend.frameon": False,
        "lines.markersize": 4,
        "pdf.fonttype": 42,
        "savefig.dpi": 200,
    }
)
# A PDF places each glyph itself, so a font's layout tables are of no use in it, and subsetting
# them takes a third of a figure's time. Matplotlib has no setting for this.
getattr(subset.Options, "_drop_tables_default", []).extend(["GDEF", "GPOS", "GSUB", "MATH"])


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.2, **sharing: Any
) -> tuple[Figure, Any]:
    """A figure as wide as a page's text, or less for one panel, and its 2-D array of axes."""
    figure = Figure((7.2 if columns > 1 else 5.4, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def not_configured(what: str) -> Figure:
    """Stands in for a figure that this config has no runs for, lest an older one stay."""
    figure = Figure((5.4, 0.6))
    figure.text(0.5, 0.5, f"This config has no {what}.", ha="center", va="center")
    return figure


def literal(text: str, has_mathematics: bool = False) -> str:
    """For a label from a user's text, where a dollar sign opens mathematics only on request."""
    # A legend leaves out a label that starts with an underscore.
    indent = " " if text.startswith("_") else ""
    return indent + (text if has_mathematics else text.replace("$", r"\$"))


def check_mathematics(text: str) -> None:
    try:
        MathTextParser("path").parse(text)
    except ValueError as error:
        cause = str(error).strip().splitlines()[-1]
        raise ValueError(f"Matplotlib cannot draw the mathematics in {text!r}: {cause}") from None


def whole_ticks(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def plain_log_ticks(axes: Axes) -> None:
    """For a logarithmic y axis that spans a decade or so."""
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")


def draw_spread(axes: Axes, spread: pd.DataFrame, colour: str) -> None:
    """The columns max, mean and min against the index, on a log scale."""
    axes.fill_between(spread.index, spread["min"], spread["max"], color=colour, alpha=0.15, lw=0)
    axes.plot(spread["max"], "^:", color=colour, lw=0.8, label="maximum")
    axes.plot(spread["mean"], "o-", color=colour, label="mean")
    axes.plot(spread["min"], "v:", color=colour, lw=0.8, label="minimum")
    axes.set_yscale("log")
    whole_ticks(axes)


def draw_errors(axes: Axes, runs: pd.DataFrame, groups: str) -> None:
    """Each run's error against N, the root mean square of each group of runs, and the rate 1/√N."""
    squared = runs.assign(N=runs.samples, square=runs.error**2)
    means = squared.groupby(groups)[["N", "square"]].mean().sort_values("N")
    sizes, typical = means.N, means.square**0.5
    level = (typical * sizes**0.5).mean()
    axes.plot(runs.samples, runs.error, ".", color=GREY, alpha=0.5, label="one run")
    axes.plot(sizes, typical, "o-", color=BLUE, label="root mean square")
    axes.plot(sizes, level / sizes**0.5, "--", color=ORANGE, label="slope −1/2")


def spread_of(runs: pd.DataFrame, measure: str, against: str = "n") -> pd.DataFrame:
    return runs.groupby(against)[measure].agg(["max", "mean", "min"])


def failures(runs: pd.DataFrame) -> str:
    """For a title: how many of the runs drawn did not finish."""
    count = int(runs.unfinished.sum())
    return f" ({count} of {len(runs)} unfinished)" if count else ""


def mark_variant(figure: Figure) -> None:
    """In a strip above the figure, so that a picture on its own cannot pass for the default's."""
    width, height = figure.get_size_inches()
    figure.set_size_inches(width, height + 0.16)
    if layout := figure.get_layout_engine():
        strip = 0.16 / (height + 0.16)
        layout.set(rect=(0, 0, 1, 1 - strip))  # type: ignore[call-arg]
    figure.text(0.995, 0.995, "A variant of the shipped config", ha="right", va="top", size=7)


def write_figure(path: Path, figure: Figure) -> None:
    undated = {"CreationDate": None} if path.suffix == ".pdf" else None
    with atomically(path) as partial:
        figure.savefig(partial, format=path.suffix[1:], metadata=undated)
    figure.set_layout_engine("none")  # another format keeps this layout, which is slow to find
