"""Which units a normal bound must not be trusted with.

Units that are often absent from the exposed, all at once, leave no trace in the estimate or in its
standard error. They are set aside, and each is bounded by its own outcome, which is always valid.
Both rules depend on the design alone. See docs/derivations.md.
"""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints

# Keeps rounding from deciding cases that are exactly on the line.
_MARGIN = 1 + 1e-9


def seldom_exposed(prob: Floats, sizes: Ints) -> Bools:
    """Units never exposed, or so rarely that a few would dominate the estimate's variance."""
    never, rare = prob == 0, is_rare(prob, prob.mean())
    if not (rare & ~never).any():
        return never
    with np.errstate(divide="ignore"):
        return never | (rare & _undiluted(sizes / prob))


def is_rare(prob: Floats, mean: float) -> Bools:
    """The chances that are low enough for a unit to be set aside, if its load is undiluted."""
    return prob * _MARGIN < mean / 2


def is_diluted(load: Floats, total: Floats | float) -> Bools:
    """Whether the ``total`` of the loads up to each one outweighs its square tenfold."""
    return load**2 <= total / 10 * _MARGIN


def is_past(load: Floats, diluted: float) -> Bools:
    """The loads above the largest diluted one."""
    return load > diluted * _MARGIN


def dominant_clumps(prob: Floats, excess: Floats) -> Bools:
    """A minority that is exposed together or not at all: a dense town, a hub's followers, or one
    outsized cluster. ``excess`` is how many more units are exposed, on average, when a unit is."""
    clumped = excess > 4 * _MARGIN
    if not clumped.any():
        return clumped
    load = np.maximum(1 - prob + excess, 0) / prob
    return clumped & (load > 4 * np.median(load) * _MARGIN) & _undiluted(load)


def _undiluted(load: Floats) -> Bools:
    """The loads above the largest one that the loads up to it outweigh tenfold."""
    ranked = np.sort(load[np.isfinite(load)])
    with np.errstate(over="ignore"):
        diluted = is_diluted(ranked, np.cumsum(ranked))
    return is_past(load, ranked[diluted].max(initial=0))
