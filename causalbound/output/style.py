"""The look that all plots share.

Colours are from Okabe and Ito's palette, and never carry meaning alone: shape, fill or dashes
say the same in greyscale.
"""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._arrays import Bools

if TYPE_CHECKING:
    from ..bounds.result import BoundResult

BLUE, ORANGE, RED, GREEN, GREY = "#0060A0", "#E69F00", "#C44E00", "#009E73", "#707070"

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For every label that may hold a user's text, in which $ is not mathematics."""


@dataclass(frozen=True)
class Group:
    name: str
    rows: Bools
    marker: str
    face: str
    edge: str

    def scatter(self, ax: Axes, x: Any, y: Any, size: Any, **options: Any) -> None:
        ax.scatter(
            x,
            y,
            size,
            marker=self.marker,
            facecolors=self.face,
            edgecolors=self.edge,
            linewidths=0.6,
            **options,
        )

    def key(self) -> Line2D:
        return Line2D([], [], ls="", marker=self.marker, mfc=self.face, mec=self.edge)


def groups_of(result: BoundResult) -> list[Group]:
    """The exposed, the rest of their arm, and the other arm."""
    treated, exposed = result._spec.experiment.treated, result._exposed
    names = "Exposed", "Other treated", "Control"
    if result.target == "control":
        treated, names = ~treated, ("Exposed (untreated)", "Other control", "Treated")
    return [
        Group(names[0], exposed, "o", BLUE, BLUE),
        Group(names[1], treated & ~exposed, "^", ORANGE, "#7A5400"),
        Group(names[2], ~treated & ~exposed, "s", "none", GREY),
    ]


def axes(ax: Axes | None, height: float = 4.6, width: float = 6.4) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def label(ax: Axes, title: str, x: str = "", y: str = "") -> None:
    ax.set_title(
        "\n".join(wrap(line, 64) for line in title.split("\n")), fontsize="medium", **PLAIN
    )
    ax.set_xlabel(wrap(x, 60), **PLAIN)
    ax.set_ylabel(wrap(y, 42), **PLAIN)


def legend(ax: Axes, entries: list[tuple[Any, str]], columns: int) -> None:
    """Below the axes, where it hides nothing."""
    from matplotlib.transforms import offset_copy

    below = offset_copy(ax.transAxes, ax.get_figure(), y=-36, units="points")  # type: ignore[arg-type]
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
    return textwrap.fill(text, width, max_lines=3, placeholder=" ...")
