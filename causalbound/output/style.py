"""The look that all plots share.

Colours are from Okabe and Ito's palette, and never carry meaning alone: shape, fill or dashes
say the same in greyscale.
"""

from __future__ import annotations

import textwrap
from typing import Any

from matplotlib.axes import Axes

BLUE, ORANGE, RED, GREEN, GREY = "#0060A0", "#E69F00", "#C44E00", "#009E73", "#707070"

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For every label that may hold a user's text, in which $ is not mathematics."""


def axes(ax: Axes | None, height: float = 4.6, width: float = 6.4) -> Axes:
    """The user's axes, or those of a new figure, without the top and right frame."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def label(ax: Axes, title: str, x: str = "", y: str = "") -> None:
    """Set the title and axis labels, wrapped, and never read as mathematics."""
    lines = [wrap(line, 64) for line in title.split("\n")]
    ax.set_title("\n".join(lines), fontsize="medium", **PLAIN)
    ax.set_xlabel(wrap(x, 60), **PLAIN)
    ax.set_ylabel(wrap(y, 42), **PLAIN)


def legend(ax: Axes, entries: list[tuple[Any, str]], columns: int) -> None:
    """Put the legend below the axes, where it hides nothing."""
    from matplotlib.transforms import offset_copy

    drop = 36 + 12 * ax.get_xlabel().count("\n")
    below = offset_copy(ax.transAxes, ax.get_figure(), y=-drop, units="points")  # type: ignore[arg-type]
    box = ax.legend(
        [handle for handle, _ in entries],
        [" "] * len(entries),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
        columnspacing=1.2,
    )
    for text, (_, words) in zip(box.get_texts(), entries, strict=True):
        text.set(text=wrap(words, 40), **PLAIN)


def wrap(text: str, width: int) -> str:
    """Break a label into at most three lines, and cut off the rest."""
    return textwrap.fill(text, width, max_lines=3, placeholder=" ...")
