"""The pictures of the guide and of the method's page. The tutorials draw their own."""

from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import grsaa


def zeros() -> None:
    """All zeros of the plain homotopy for a wavy equation, and the path among them."""

    def h(x: grsaa.Array, t: float | grsaa.Array) -> grsaa.Array:
        return (1 - t) * (x - 3 * np.sin(3 * x)) + t * (x - start)

    start, edge = 6.5, 7.5
    axes = _axes("t", "x")
    t, x = np.meshgrid(np.linspace(0, 1, 400), np.linspace(-5, 9, 800))
    axes.contour(t, x, h(x, t), [0], colors="0.6", linewidths=1)
    path = grsaa.track(h, [start], options=grsaa.TrackerOptions(max_step=0.02)).path
    axes.plot(path.t, path.x, linewidth=2.5)
    axes.plot(path.t[[0, -1]], path.x[[0, -1]], "o", color="C0", clip_on=False)
    axes.text(0.99, start - 1.3, "start")
    axes.text(0.02, path.x[-1, 0] + 0.6, "root", ha="right")
    axes.text(0.62, -1.5, "other zeros of h", color="0.4")
    for low, high, sign in ((edge, 9, ">"), (-5, -3.5, "<")):
        axes.axhspan(low, high, color="C1", alpha=0.15, linewidth=0)
        axes.text(0.5, (low + high) / 2, f"outside X: h {sign} 0", ha="center", va="center")
    axes.set(xlim=(1, 0))
    plt.savefig("zeros.png")


def cournot(guide: SimpleNamespace) -> None:
    """The two active firms' best replies, and the cap on their emissions."""
    axes = _axes("output of firm 1", "output of firm 2")
    other, level, rate = np.linspace(0, 4, 200), guide.demand.mean(), guide.rates.mean(axis=0)
    axes.plot(np.minimum((level - 1 - other) / 2, 3), other, label="best reply of firm 1")
    axes.plot(other, np.minimum((level - 2 - other) / 2, 3), label="best reply of firm 2")
    q1, q2 = np.meshgrid(other, other)
    emissions = rate[0] * q1**2 + rate[1] * q2**2
    axes.contourf(q1, q2, emissions, [0, guide.cap.ub], colors="C2", alpha=0.2)
    axes.text(0.3, 0.9, "within the cap", color="darkgreen")
    for result, name in ((guide.game, "no cap"), (guide.capped, "with the cap")):
        axes.plot(*result.x[:2], "ko")
        axes.annotate(name, result.x[:2], (-6, -12), textcoords="offset points", ha="right")
    axes.figure.legend(loc="outside upper center", ncols=2, frameon=False)
    plt.savefig("cournot.png")


def market(guide: SimpleNamespace) -> None:
    """The prices that add up to 1 and let no firm profit, and the equilibrium."""
    axes = _axes("price of good 1", "price of good 2")
    p1, p2 = np.meshgrid(np.linspace(0, 1, 400), np.linspace(0, 1, 400))
    p3 = 1 - p1 - p2
    profits = np.stack([p1, p2, p3], axis=-1) @ guide.market.technology.T
    excess = np.maximum(profits.max(axis=-1), -p3)
    axes.contourf(p1, p2, excess, [-np.inf, 0], colors="C2", alpha=0.2)
    axes.text(0.5, 0.16, "no firm profits", color="darkgreen")
    for firm in (0, 1):
        axes.contour(p1, p2, np.ma.array(profits[..., firm], mask=p3 < 0), [0], colors=f"C{firm}")
        axes.plot([], color=f"C{firm}", label=f"firm {firm + 1} breaks even")
    axes.plot([0, 1], [1, 0], color="0.6", linewidth=1, label="good 3 is free")
    found = guide.prices.x[:2]
    axes.plot(*found, "ko")
    axes.annotate("equilibrium", found, (-8, -3), textcoords="offset points", ha="right")
    axes.legend()
    plt.savefig("market.png")


def _axes(across: str, up: str) -> Axes:
    _, axes = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
    axes.set(xlabel=across, ylabel=up)
    return axes
