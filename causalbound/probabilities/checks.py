"""Whether exposure came out as the design would have it, and often enough to rely on."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import gammainc

from .._arrays import Bools, Floats, Ints, dot
from .._messages import Note
from ..designs.checks import FAR, UNLIKELY, unlikely_note
from .model import ExposureModel

FEW = 15
"""An effective count below this is too few for a normal approximation."""


def effective_count(terms: Floats, rows: Ints, *groupings: Ints | None) -> float:
    """(Σ terms)²/Σ terms², rounded down to one decimal. The terms are first summed within the
    clusters or the groups, whichever gives fewer."""
    sums = [np.bincount(group[rows], terms) for group in groupings if group is not None] or [terms]
    effective = min(float(terms.sum()) ** 2 / max(dot(part, part), 1e-300) for part in sums)
    return float(np.floor(effective * 10 + 1e-9) / 10)


def draws_notes(n_draws: int, prob: Floats, *, given: bool, noise: float = 0) -> list[Note]:
    """``noise`` is the share of the variance estimate that simulation error accounts for."""
    if n_draws * float(np.median(prob)) ** 2 >= 100 and noise <= 0.5:
        return []
    text = f"{n_draws:,} draws are too few for simulated pair probabilities"
    if not given:
        return [Note(f"{text}, as exposure is rare. Raise draws=, or try a looser dmin or share.")]
    return [
        Note(
            f"{text}, unless they are all the assignments that the design has. Their noise widens "
            'the interval, most of all for method="choi". Pass many more draws, use '
            'method="guarded", or use an exact design.'
        )
    ]


def exposed_notes(
    model: ExposureModel,
    units: Bools,
    exposed: Bools,
    assigned: Bools,
    variance: float,
) -> list[Note]:
    """Checks the number exposed among ``units``, whose variance under the design is given."""
    observed, expected = int((exposed & units).sum()), float(model.prob[units].sum())
    covariance = model.treated_covariance()
    if covariance is not None:
        # Most of the variance comes from the number treated. Allowing for that number shows
        # neighbors treated together at a fraction of the sample size.
        p, shared = float(model.mechanism.p[0]), float(covariance[units].sum())
        slope = shared / (len(assigned) * p * (1 - p))
        shift = slope * (assigned.sum() - p * len(assigned))
        curvature = (shift**2 / max(expected, 1)) ** 2
        expected, variance = expected + shift, max(variance - slope * shared, 0) + curvature
    gap = observed - expected
    if abs(gap) <= 2 + FAR * math.sqrt(max(variance, 0)):
        return []
    # Rare exposures come in clumps, so their right tail is that of a scaled Poisson count.
    clump = variance / max(expected, 1e-300)
    if (
        gap > 0
        and expected > 0
        and clump > 1e-6
        and gammainc(observed / clump, expected / clump) > UNLIKELY / 10
    ):
        return []
    return [
        unlikely_note(
            f"{observed:,} units are exposed where about {max(expected, 0):,.0f} were expected",
            "If neighbors were treated together, or in blocks, say so with clusters= or blocks= in "
            "the design: as it stands the result may not hold.",
        )
    ]
