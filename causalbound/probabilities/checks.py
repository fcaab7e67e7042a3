"""Whether the observed assignment could well have come from the stated design."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import bdtr, bdtrc, gammainc

from .._arrays import Bools, Floats, dot
from .._messages import Note
from ..designs.stratified import Draws, Mechanism, Stratified
from .model import ExposureModel

_CHECK_P = "Check the design's probabilities and the coding of the treatment."
_UNLIKELY = 1e-4
_FAR = 5.0
"""Standard deviations. The number exposed is only roughly normal, so the bar is high."""


def treated_notes(design: Mechanism, treated: Bools, subset: Bools) -> list[Note]:
    """Checks the number treated: overall, then among the units averaged over."""
    scopes = [(np.ones(len(subset), bool), "", _CHECK_P)]
    if not subset.all():
        why = "Which units are averaged over must not depend on the treatment."
        scopes.append((subset, " among those averaged over", why))
    for rows, where, remedy in scopes:
        if isinstance(design, Draws):
            found = _against_draws(design, treated, rows)
        else:
            found = _against_lottery(design, treated, rows)
        if found:
            return [unlikely_note(found + where, remedy)]
    return []


def unlikely_note(evidence: str, remedy: str = _CHECK_P) -> Note:
    return Note(f"{evidence}, which is wildly unlikely under the design. {remedy}")


def count_gap(treated: int, n: int, p: float, noun: str = "units") -> str | None:
    """The evidence, if this many successes of n is wildly unlikely at an average chance of p.

    Unequal chances and fixed totals both make the tails thinner than the binomial's.
    """
    if n < 2**31:
        tail = min(bdtr(treated, n, p), bdtrc(treated - 1, n, p) if treated else 1)
    else:
        tail = math.erfc(abs(treated - n * p) / math.sqrt(2 * n * p * (1 - p))) / 2
    if tail >= _UNLIKELY:
        return None
    return f"{treated:,} of {n:,} {noun} were treated where about {n * p:,.0f} were expected"


def _against_lottery(design: Stratified, treated: Bools, rows: Bools) -> str | None:
    won, counted = np.zeros((2, len(design.p)), bool)
    won[design.cell] = treated
    counted[design.cell[rows]] = True
    counted &= design.random
    noun = "units" if design.clusters is None else "clusters"
    # The halves catch probabilities given for the wrong arm, whose total can look right.
    halves = [] if design.uniform else [design.p < 0.5, design.p > 0.5]
    for cells in [counted, *(counted & half for half in halves)]:
        if cells.any():
            gap = count_gap(
                int((won & cells).sum()), int(cells.sum()), float(design.p[cells].mean()), noun
            )
            if gap:
                return gap
    return None


def _against_draws(design: Draws, treated: Bools, rows: Bools) -> str | None:
    others = design.assignments[:, (design.assignments != treated[:, None]).any(axis=0)]
    if others.shape[1] < 20:
        return None
    counts, observed = others[rows].sum(axis=0), int(treated[rows].sum())
    if (
        counts.min() <= observed <= counts.max()
        or abs(observed - counts.mean()) <= _FAR * counts.std()
    ):
        return None
    return (
        f"{observed:,} units were treated where the draws have {counts.min():,} to {counts.max():,}"
    )


def exposed_notes(
    model: ExposureModel,
    design: Mechanism,
    units: Bools,
    exposed: Bools,
    assigned: Bools,
    variance: float,
) -> list[Note]:
    """Checks the number exposed among ``units``, whose variance under the design is given."""
    observed, expected = int((exposed & units).sum()), float(model.prob[units].sum())
    covariance = model.treated_covariance()
    if covariance is not None and isinstance(design, Stratified):
        # Most of the variance comes from the number treated. Allowing for that number shows
        # neighbors treated together at a fraction of the sample size.
        p, shared = float(design.p[0]), float(covariance[units].sum())
        slope = shared / (len(assigned) * p * (1 - p))
        shift = slope * (assigned.sum() - p * len(assigned))
        curvature = (shift**2 / max(expected, 1)) ** 2
        expected, variance = expected + shift, max(variance - slope * shared, 0) + curvature
    gap = observed - expected
    if abs(gap) <= 2 + _FAR * math.sqrt(max(variance, 0)):
        return []
    # Rare exposures come in clumps, so their right tail is that of a scaled Poisson count.
    clump = variance / max(expected, 1e-300)
    if (
        gap > 0
        and expected > 0
        and clump > 1e-6
        and gammainc(observed / clump, expected / clump) > _UNLIKELY / 10
    ):
        return []
    return [
        unlikely_note(
            f"{observed:,} units are exposed where about {max(expected, 0):,.0f} were expected",
            "If neighbors were treated together, or in blocks, say so with clusters= or blocks= in "
            "the design: as it stands the result may not hold.",
        )
    ]


def count_variance(prob: Floats, excess: Floats) -> float:
    """Var(L), from π and (R1)ᵢ/πᵢ."""
    return dot(prob, 1 - prob + excess)
