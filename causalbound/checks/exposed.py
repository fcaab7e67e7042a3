"""Whether exposure came out as the design would have it, and often enough to rely on."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from .._messages import Note
from ..designs.checks import CHECK_P, FAR, UNLIKELY, unlikely_note
from ..designs.mechanism import Mechanism
from ..designs.stratified import Stratified
from ..exposures.neighborhoods import Neighborhoods
from ..numerics.arrays import Bools, Floats, Ints, dot, probe, row_numbers
from ..probabilities.model import ExposureModel
from .schedule import NOT_AS_DRAWN, schedule_notes

FEW = 15
"""An effective count below this is worth a remark."""
VERY_FEW = 3.5
"""And one below this, a warning."""
OFTEN_ENOUGH = 100
"""The draws in which the median unit, or pair, must be exposed."""
_LINKS_CHECKED = 100_000
_TOGETHER = (
    "If units were treated together, or in blocks, say so with clusters= or blocks= in "
    "the design: as it stands the result may not hold."
)
_CHOSEN = (
    "If treatment decided who has an outcome, or who is in subset, the result is biased: give "
    "those left out the worst outcome that they could have had, and see whether it stands."
)


class Coins(NamedTuple):
    """A draw in which each of ``n`` units had a coin with the chance ``p``."""

    n: int
    p: float
    treated: int
    covariance: float
    """Of the number exposed with the number treated."""


def effective_count(terms: Floats, rows: Ints, *groupings: Ints | None) -> float:
    """How many independent parts a sum has in effect, to judge a normal approximation.

    (Σ terms)²/Σ terms², rounded down to one decimal. The terms are first summed within the clusters
    or the groups, whichever gives fewer.
    """
    sums = [np.bincount(group[rows], terms) for group in groupings if group is not None] or [terms]
    return effective_of(float(terms.sum()), max(dot(part, part) for part in sums))


def effective_of(total: float, squares: float) -> float:
    """The `effective_count`, from the sum of the parts and that of their squares."""
    return float(np.floor(total**2 / max(squares, 1e-300) * 10 + 1e-9) / 10)


def draws_notes(n_draws: int, prob: Floats, *, given: bool, noise: float = 0) -> list[Note]:
    """Warn if the draws are too few to simulate the probabilities of pairs.

    ``noise`` is the share of the variance estimate that simulation error accounts for.
    """
    if n_draws * float(np.median(prob)) ** 2 >= OFTEN_ENOUGH and noise <= 0.5:
        return []
    return few_draws_notes(n_draws, given=given)


def few_draws_notes(n_draws: int, *, given: bool) -> list[Note]:
    """The warning of `draws_notes`. ``given`` says that the draws are the user's."""
    text = f"{n_draws:,} draws are too few for simulated pair probabilities"
    remedy = "as exposure is rare. Raise draws=, or try a lower dmin or share."
    if given:
        remedy = (
            "unless they are all the assignments that the design has. Their noise widens the "
            'interval, most of all for method="choi". Pass many more draws, use method="guarded", '
            "or use an exact design."
        )
    return [Note(f"{text}, {remedy}", "few_draws")]


def exposed_notes(
    model: ExposureModel,
    units: Bools,
    exposed: Bools,
    assigned: Bools,
    variance: float,
    *,
    chosen: bool,
) -> list[Note]:
    """Checks the number exposed among ``units``, whose variance under the design is given.
    ``chosen`` says that some rows are not analyzed."""
    observed, expected = int((exposed & units).sum()), float(model.prob[units].sum())
    covariance, coins = model.treated_covariance(), None
    if covariance is not None:
        p, shared = float(model.mechanism.p[0]), float(covariance[units].sum())
        coins = Coins(len(assigned), p, int(assigned.sum()), shared)
    return exposed_count_notes(observed, expected, variance, coins, chosen=chosen)


def exposed_count_notes(
    observed: int, expected: float, variance: float, coins: Coins | None, *, chosen: bool
) -> list[Note]:
    """`exposed_notes`, from the number exposed, with its mean and variance under the design."""
    if coins is not None:
        # Most of the variance comes from the number treated. Allowing for that number shows
        # neighbors treated together at a fraction of the sample size.
        n, p, treated, shared = coins
        slope = shared / (n * p * (1 - p))
        shift = slope * (treated - p * n)
        curvature = (shift**2 / max(expected, 1)) ** 2
        expected, variance = expected + shift, max(variance - slope * shared, 0) + curvature
    gap = observed - expected
    if abs(gap) <= 2 + FAR * math.sqrt(max(variance, 0)):
        return []
    # Rare exposures come in clumps, so their right tail is that of a scaled Poisson count.
    clump = variance / max(expected, 1e-300)
    clumped = gap > 0 and expected > 0 and clump > 1e-6
    if clumped and gammainc(observed / clump, expected / clump) > UNLIKELY / 10:
        return []
    note = unlikely_note(
        f"{observed:,} units are exposed where about {max(expected, 0):,.0f} were expected",
        f"{_CHOSEN} {_TOGETHER}" if chosen else _TOGETHER,
    )
    return [note.but(cause=NOT_AS_DRAWN)]


def neighbor_notes(hoods: Neighborhoods, mechanism: Mechanism, treated: Bools) -> list[Note]:
    """Checks how often neighbors share an arm. It needs no joint probabilities, because coins and
    fixed counts never make two cells more alike than independence would."""
    if hoods.timeline is not None:
        return schedule_notes(hoods, mechanism, treated)
    if not isinstance(mechanism, Stratified):
        return []
    n, n_cells = len(hoods.order), len(mechanism.p)
    rows = probe(n, max(1, int(_LINKS_CHECKED * n / hoods.members.nnz)))
    members = hoods.members[rows]
    ends = mechanism.cell[hoods.order[np.stack([rows[row_numbers(members)], members.indices])]]
    ends = np.sort(ends[:, (ends[0] != ends[1]) & mechanism.random[ends].all(axis=0)], axis=0)
    keys, links = np.unique(ends[0] * np.int64(n_cells) + ends[1], return_counts=True)
    if len(keys) == 0:
        return []
    pairs = np.stack(np.divmod(keys, n_cells))
    arm, p = mechanism.by_cell(treated)[pairs], mechanism.p[pairs]
    alike = dot(links * 1.0, (arm - p).prod(axis=0))
    variance = p * (1 - p)
    if mechanism.block is not None:
        # In a block of m, a sum over cells can vary m/(m - 1) times as much as under coins.
        variance /= 1 - 1 / mechanism.block_size[mechanism.block[pairs]]
    spread = math.sqrt(dot(links**2.0, variance.prod(axis=0)))
    largest = (links * np.maximum(p, 1 - p).prod(axis=0)).max()
    seen = np.average(arm[0] == arm[1], weights=links)
    expected = np.average(p.prod(axis=0) + (1 - p).prod(axis=0), weights=links)
    return alike_notes(alike, spread, largest, seen, expected)


def alike_notes(
    alike: float, spread: float, largest: float, seen: float, expected: float
) -> list[Note]:
    """`neighbor_notes`, from Σ(xᵢ − pᵢ)(xⱼ − pⱼ) over the links, with its standard deviation and
    its largest possible term; and the share of links within an arm, as seen and as expected."""
    # The sum is skewed, and under a rare arm a few links can make up all of it.
    if alike <= (FAR + 2) * spread + FAR * largest:
        return []
    evidence = (
        f"Neighbors that were assigned separately share an arm {seen:.0%} of the time where about "
        f"{expected:.0%} was expected"
    )
    remedy = f"{_TOGETHER} If the design is right, check that the links predate the treatment."
    if seen <= expected:
        # Then the sum is large because the share treated is far from its chance.
        remedy = f"{CHECK_P} {remedy}"
    return [unlikely_note(evidence, remedy).but(cause=NOT_AS_DRAWN)]
