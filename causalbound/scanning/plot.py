"""A scan's bounds, side by side."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..bounds.statement import BoundStatement
from ..output import style
from ..output.outline import level


def draw_scan(
    views: list[BoundStatement], best: BoundStatement, alpha: float, ax: Axes | None
) -> Axes:
    """Plot each exposure's estimate and bound, with a star on the best."""
    ax = style.axes(ax, 2.2 + 0.32 * len(views))
    rows = np.arange(len(views))
    estimates, bounds = [r.term.value for r in views], [r.bound for r in views]
    ax.hlines(rows, estimates, bounds, color=style.GREY, lw=1.2)
    (dots,) = ax.plot(estimates, rows, "o", mfc="white", mec=style.BLUE)
    (ends,) = ax.plot(bounds, rows, "|", color=style.BLUE, ms=13, mew=2.5)
    (star,) = ax.plot(best.bound, views.index(best), "*", color=style.RED, mec="black", ms=17)
    effect = best.target == "effect"
    free = ax.axvline(0 if effect else best.observed_mean, color="black", ls=":")
    ax.set_yticks(rows, [style.wrap(r.exposure, 30) for r in views], **style.PLAIN)
    ax.set_ylim(len(views) - 0.4, -0.6)
    entries = [
        (ends, f"{best.side.title()} bound"),
        (star, f"Best: {best.show(best.bound)}"),
        (dots, "Estimate"),
        (free, "No effect" if effect else "Observed mean"),
    ]
    style.legend(ax, entries, 2)
    outcome = best.request.facts.outcome
    who = "all" if best.target == "treated" else "none"
    x = f"Effect on {outcome}" if effect else f"Mean of {outcome} if {who} treated"
    style.label(ax, f"Bounds that hold together at {level(alpha)}", x)
    return ax
