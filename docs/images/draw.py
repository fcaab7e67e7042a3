"""Draws the manual's pictures into this folder: python docs/images/draw.py"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

import causalbound as cb
from causalbound.output.style import BLUE, GREY, ORANGE, RED

HERE = Path(__file__).parent
COINS, NEAR = cb.bernoulli(0.5), cb.knn(6, 3)


def exposure(ax: Axes) -> None:
    """Two neighborhoods of five, of which only one is treated enough."""
    angles = np.radians([20, 110, 200, 290])
    for x, neighbors, words in ((0, [1, 1, 0, 1], "exposed"), (2.6, [0, 1, 0, 0], "not exposed")):
        xs, ys = x + 0.8 * np.cos(angles), 0.8 * np.sin(angles)
        ax.add_patch(pyplot.Circle((x, 0), 1.12, fc="#F0F0F0", ec=GREY, ls=":"))
        faces = [BLUE if treated else "white" for treated in neighbors]
        ax.scatter(xs, ys, 150, faces, edgecolors=BLUE)
        ax.scatter(x, 0, 330, BLUE, edgecolors=BLUE if x else ORANGE, linewidths=4)
        ax.text(x, -1.5, words, ha="center")
    ax.text(1.3, 1.45, "filled: treated    hollow: untreated", ha="center", color=GREY)
    ax.set(xlim=(-1.3, 3.9), ylim=(-1.9, 1.9), aspect="equal")
    ax.set_axis_off()
    ax.set_title("1. Exposure: treated, among treated")


def idea() -> None:
    """With made-up numbers, as no real study sees the outcomes under full treatment."""
    figure, (first, second, third) = pyplot.subplots(
        1, 3, figsize=(11, 3.4), layout="constrained", width_ratios=[1.15, 1, 1]
    )
    exposure(first)
    seen, unseen = np.array([6, 9, 5, 8, 7]), np.array([4, 6, 5, 5, 5])
    second.vlines(range(5), unseen, seen, GREY, linestyles=":")
    second.scatter(range(5), seen, 90, BLUE, edgecolors=ORANGE, linewidths=2, label="observed")
    second.scatter(range(5), unseen, 60, "black", marker="x", label="had all been treated (unseen)")
    second.legend(loc="lower center", frameon=False)
    second.set(title="2. Monotonicity: never higher", xlabel="Exposed schools", ylabel="Infections")
    third.axhspan(0, 9, color=BLUE, alpha=0.1)
    for height, color, dashes, words in (
        (9, RED, "-", "upper bound: their mean, plus a margin"),
        (seen.mean(), BLUE, "--", "mean of the exposed schools"),
        (unseen.mean(), "black", ":", "true mean had all been treated"),
    ):
        third.axhline(height, color=color, ls=dashes)
        third.text(0.02, height + 0.2, words, color=color)
    third.set_title("3. The bound: at most this much")
    for ax in (second, third):
        ax.set(ylim=(0, 10.3), xticks=[])
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(HERE / "idea.png", dpi=100)


def worms() -> None:
    """The pictures of the README and the tutorial."""
    schools = cb.datasets.worms().eval("percent_infected = 100 * infections / tested")
    result = cb.bound("percent_infected ~ treat", schools, NEAR, design=COINS, method="guarded")
    result.plot().figure.savefig(HERE / "quickstart.png", dpi=80)
    result.plot("map").figure.savefig(HERE / "map.png", dpi=80)


if __name__ == "__main__":
    idea()
    worms()
