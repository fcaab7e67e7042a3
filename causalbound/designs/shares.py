"""Reading the saturations of a two-stage design, and doubting those that were not dealt by lot."""

from __future__ import annotations

import numpy as np
from scipy.special import bdtr, fdtrc

from .._messages import Note
from ..numerics.arrays import Floats, Ints, dot
from ..numerics.regression import less_means
from .checks import UNLIKELY

_SAME = 1e-6


def merged(shares: Floats) -> Floats:
    """With values that differ only as single and double precision do made the shortest of them."""
    distinct, which = np.unique(shares, return_inverse=True)
    run = np.cumsum(np.append(True, np.diff(distinct) > _SAME)) - 1
    order = np.lexsort((np.abs(distinct - np.round(distinct, 6)), run))
    return distinct[order[np.searchsorted(run[order], run)]][which]


def not_dealt_notes(
    shares: Floats, level: Ints, sizes: Ints, block: Ints, counts: Floats | None
) -> tuple[Note, ...]:
    """For shares that look observed, or chosen by size. ``level``, ``sizes``, ``block`` and the
    ``counts`` treated are by cluster."""
    observed = counts is not None and np.abs(counts / sizes - shares[level]).max() < 0.0051
    thin = (np.bincount(level) <= 2).sum() >= 3
    if len(shares) > max(4, len(level) / 2) or (len(shares) > 4 and observed and thin):
        text = (
            f"There are {len(shares):,} different saturations for {len(level):,} clusters. Pass "
            "the share that each was assigned, not the observed share that came out treated."
        )
        return (Note(text, "saturations"),)
    close = np.flatnonzero(np.diff(shares) < np.minimum(0.0051, 0.02 * shares[1:]))
    if len(close):
        text = (
            f"The saturations {shares[close[0]]:.7g} and {shares[close[0] + 1]:.7g} count as "
            "different arms. If they are one share, rounded in two ways, write them alike."
        )
        return (Note(text, "saturations"),)
    if _follows_size(level, sizes, block):
        text = (
            "The saturations follow the clusters' sizes, as when one member of each chosen "
            "household is treated, so they cannot have been dealt by lot, and differences between "
            "sizes will pass for spillover. Add the cluster's size to blocks=, so that only "
            "clusters of one size are compared; or pass the share that each was assigned."
        )
        return (Note(text, "saturation_follows_size"),)
    return ()


def _follows_size(level: Ints, sizes: Ints, block: Ints) -> bool:
    """By an F test of the sizes' ranks, within blocks."""
    ordered = np.sort(sizes)
    rank = (np.searchsorted(ordered, sizes) + np.searchsorted(ordered, sizes, "right")) / 2
    rank = less_means(rank, block)
    means, groups = np.bincount(level, rank) / np.bincount(level), int(level.max()) + 1
    between, left = dot(means[level], means[level]), len(level) - int(block.max()) - groups
    within = dot(rank, rank) - between
    if between < 1e-9 or left < 10:
        return False
    return bool(fdtrc(groups - 1, left, between / (groups - 1) * left / max(within, 1e-9)) < 1e-6)


def could_be_coins(sizes: Ints, shares: Floats, off: int) -> bool:
    """Whether coins could well put no cluster more than 1 from its share, and only ``off`` of them
    exactly 1 from it. In couples they can do no worse."""
    wanted = np.round(sizes * shares, 9)

    def between(low: Floats, high: Floats) -> Floats:
        below = np.where(low > 0, bdtr(np.maximum(low - 1, 0), sizes, shares), 0)
        return bdtr(np.minimum(high, sizes), sizes, shares) - below

    near = between(np.ceil(wanted - 1), np.floor(wanted + 1))
    exact = between(np.floor(wanted), np.ceil(wanted))
    few = bdtr(off, len(sizes), float(np.clip(1 - exact / near, 0, 1).mean()))
    return bool(min(np.exp(np.log(near).sum()), few) > UNLIKELY)
