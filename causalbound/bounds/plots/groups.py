"""The three groups of units that a bound's plots tell apart."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...numerics.arrays import Bools
from ...output.style import BLUE, GREY, ORANGE
from ..statement import BoundStatement


@dataclass(frozen=True)
class Group:
    """Units that a plot marks alike, with their marker and their name in the legend."""

    name: str
    rows: Bools
    marker: str
    face: str
    edge: str

    def scatter(self, ax: Axes, x: Any, y: Any, size: Any, **options: Any) -> None:
        """Draw points with this group's marker and colors."""
        options |= {"marker": self.marker, "facecolors": self.face, "edgecolors": self.edge}
        ax.scatter(x, y, size, linewidths=0.6, **options)

    def key(self) -> Line2D:
        """The marker that stands for this group in a legend."""
        return Line2D([], [], ls="", marker=self.marker, mfc=self.face, mec=self.edge)


def groups_of(view: BoundStatement) -> list[Group]:
    """The exposed, the rest of their arm, and the other arm."""
    names, experiment = ("Exposed", "Other treated", "Control"), view.experiment
    # On Dask the groups have names, and no rows.
    treated = exposed = np.zeros(0, bool)
    if experiment is not None:
        treated = experiment.control if view.target == "control" else experiment.treated
        exposed = view.exposed
    if view.target == "control":
        names = "Exposed (untreated)", "Other control", "Treated"
    if view.request.facts.several_arms:
        names = *names[:2], "Other arms"
    return [
        Group(names[0], exposed, "o", BLUE, BLUE),
        Group(names[1], treated & ~exposed, "^", ORANGE, "#7A5400"),
        Group(names[2], ~treated & ~exposed, "s", "none", GREY),
    ]
