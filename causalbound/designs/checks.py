"""Whether an observed number treated could well have come from the stated design."""

from __future__ import annotations

import math

from scipy.special import bdtr, bdtrc

from .._messages import Note
from ..numerics.arrays import Ints

CHECK_P = "Check the design's probabilities and the coding of the treatment."
IMPOSSIBLE = "makes the observed treatment impossible"
UNLIKELY = 1e-4
FAR = 5.0
"""Standard deviations. Counts are only roughly normal, so the bar is high."""


def unlikely_note(evidence: str, remedy: str = CHECK_P) -> Note:
    """The warning for a draw that the design could hardly have made."""
    return Note(f"{evidence}, which is wildly unlikely under the design. {remedy}", "unlikely_draw")


def count_gap(treated: int, n: int, p: float, noun: str = "units") -> str | None:
    """The evidence, if this many successes of n is wildly unlikely at an average chance of p.

    Unequal chances and fixed totals both make the tails thinner than the binomial's.
    """
    if n < 2**31:
        tail = min(bdtr(treated, n, p), bdtrc(treated - 1, n, p) if treated else 1)
    else:
        tail = math.erfc(abs(treated - n * p) / math.sqrt(2 * n * p * (1 - p))) / 2
    if tail >= UNLIKELY:
        return None
    return f"{treated:,} of {n:,} {noun} were treated where about {n * p:,.0f} were expected"


def against_draws(observed: int, counts: Ints) -> str | None:
    """The evidence, if the number treated lies far from the ``counts`` in other draws."""
    if len(counts) < 20 or counts.min() <= observed <= counts.max():
        return None
    if abs(observed - counts.mean()) <= FAR * counts.std():
        return None
    return (
        f"{observed:,} units were treated where the draws have {counts.min():,} to {counts.max():,}"
    )
