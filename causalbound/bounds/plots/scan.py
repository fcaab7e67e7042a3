"""Intervals on a line: a scan's bounds, and a contrast."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from ...output import style
from ...output.outline import level

if TYPE_CHECKING:
    from ...contrasts.result import ContrastResult
    from ..scan_result import ScanResult


def draw_scan(result: ScanResult, ax: Axes | None) -> Axes:
    results, best = result.results, result.best
    ax = style.axes(ax, 2.2 + 0.32 * len(results))
    rows = np.arange(len(results))
    estimates, bounds = [r.estimate for r in results], [r._bound for r in results]
    ax.hlines(rows, estimates, bounds, color=style.GREY, lw=1.2)
    (dots,) = ax.plot(estimates, rows, "o", mfc="white", mec=style.BLUE)
    (ends,) = ax.plot(bounds, rows, "|", color=style.BLUE, ms=13, mew=2.5)
    (star,) = ax.plot(best._bound, results.index(best), "*", color=style.RED, mec="black", ms=17)
    effect = best.target == "effect"
    free = ax.axvline(best._free, color="black", ls=":")
    ax.set_yticks(rows, [style.wrap(r.exposure, 30) for r in results], **style.PLAIN)
    ax.set_ylim(len(results) - 0.4, -0.6)
    entries = [
        (ends, f"{best._side.title()} bound"),
        (star, f"Best: {best._show(best._bound)}"),
        (dots, "Estimate"),
        (free, "No effect" if effect else "Observed mean"),
    ]
    style.legend(ax, entries, 2)
    outcome = best._spec.experiment.outcome_name
    who = "all" if best.target == "treated" else "none"
    x = f"Effect on {outcome}" if effect else f"Mean of {outcome} if {who} treated"
    style.label(ax, f"Bounds that hold together at {level(result.alpha)}", x)
    return ax


def draw_contrast(result: ContrastResult, ax: Axes | None) -> Axes:
    ax = style.axes(ax, 2.4)
    marks = [
        value for value in (0, result.lower, result.estimate, result.upper) if np.isfinite(value)
    ]
    pad = 0.15 * (max(marks) - min(marks)) or 0.1
    left, right = min(marks) - pad, max(marks) + pad
    ends = max(result.lower, left + pad / 4), min(result.upper, right - pad / 4)
    (bar,) = ax.plot(ends, (0, 0), color=style.BLUE, lw=2.5)
    for end, value, arrow in zip(ends, (result.lower, result.upper), "<>", strict=True):
        ax.plot(end, 0, "|" if np.isfinite(value) else arrow, color=style.BLUE, ms=12, mew=2.5)
    (dot,) = ax.plot(result.estimate, 0, "o", mfc="white", mec="black", mew=1.5, ms=7)
    zero = ax.axvline(0, color="black", ls=":")
    ax.set(xlim=(left, right), yticks=[])
    ax.spines["left"].set_visible(False)
    lower, upper = result._show(result.lower), result._show(result.upper)
    interval = f"{level(result.alpha)} interval: {lower} to {upper}"
    style.legend(
        ax,
        [
            (bar, interval),
            (dot, f"Estimate: {result._show(result.estimate)}"),
            (zero, "No contrast"),
        ],
        2,
    )
    style.label(
        ax,
        f"Contrast attributable to {result._treatment}",
        f"Mean {result._outcome}, {' minus '.join(result._sides)}",
    )
    return ax
