"""The guarded bound's variance, certificate and allowance, by the pair-free route.

The symbols are those of docs/derivations.md. κ is the covariance of Z/π over fresh draws, and the
ceilings of `Influence` stand in for its squares and its positive part.
"""

from __future__ import annotations

from functools import partial
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np

from ...exposures.rule import Rule
from ...numerics.arrays import Floats, Ints, dot
from ...numerics.regression import Regression, cross, times
from ...partitioned.cells import UnitColumns
from ...partitioned.coins import CoinTable
from ...partitioned.study import PartitionedStudy
from ...partitioned.sums import Tally, on_grid
from ...partitioned.tasks import Pieces, each, keep, total
from ...partitioned.units import Around, Units
from ...partitioned.variance import Terms, traces
from ...probabilities.pairs.influence import root_shares
from ...probabilities.simulated.bits import BitMatrix
from ..methods.base import AssumptionOnly, Fit
from ..methods.centered import (
    ONE_CLUMP,
    AdjustedMean,
    box_slopes,
    inflation_of,
    is_loose,
    past_rounding,
    signed_parts,
)
from ..methods.certificate import Certificate
from ..methods.guarded import GuardedFit
from ..methods.missed_mass import MissedMass, offers
from .chances import Chances
from .weights import Bounded, Weights

_COUNT, _SQUARES, _EXCESS, _POSITIVE = range(4)
"""The columns whose ceilings are needed. Only a certificate needs the last."""


def guarded_fit(
    world: PartitionedStudy,
    chances: Pieces,
    weights: Weights,
    terms: Pieces,
    bounded: Bounded,
    coins: CoinTable,
    population: tuple[int, float],
    *,
    boxed: bool,
) -> tuple[Fit, float]:
    """The fit, and a ceiling on the variance of the number exposed. ``population`` is the number
    of units that are kept, and their mean."""
    units, (n, mean) = world.units, population
    keys = world.cells.member_keys(each(attrgetter("linear.units"), terms))
    drawn = world.kept(_draw, chances, terms, keys, label="Draws", rule=world.rule, coins=coins)
    totals = total(itemgetter(1), drawn)
    found = keep(each(_covariances, chances, terms, drawn, totals=totals), "Draws")
    del drawn
    load = partial(_loads, weights=weights, bounded=bounded, p=coins.p, boxed=boxed)
    loads = world.kept(load, chances, terms, label="What the draw missed")
    ceilings = world.cells.shared(loads, 3 + boxed, "roots")
    sums = total(_sums, units, chances, terms, found, loads, ceilings, bounded=bounded, n=n)
    noise = sums["diagonal"] ** 2 / coins.n_draws
    sandwich = traces(sums["products"], sums["diagonal"], sums["squares"] + noise, sums["n"])
    if not sandwich.usable:
        return AssumptionOnly(np.array([mean]), sums["estimate"], ONE_CLUMP), sums["count"]
    variance = past_rounding(sums["form"], sums["terms"], sums["scale"])
    certificate = Certificate(np.ones(1), np.array([sums["estimate"]]), None, variance)
    if boxed:
        totals = total(_signed_totals, units, terms, found, bounded=bounded, half=sandwich.half)
        slopes = partial(_slopes, bounded=bounded, half=sandwich.half, along=sums["along"])
        rising, falling, idle = total(slopes, units, terms, found, loads, ceilings, totals=totals)
        certificate = _certificate(rising, falling, idle, variance)
    fitted, no_rows = weights.regression, np.zeros(0)
    regression = Regression(no_rows, no_rows, no_rows, fitted.kept, fitted.origin)
    inflation = inflation_of(sums["a2"], 1 / n, sandwich.trace)
    adjusted = AdjustedMean(certificate, inflation, sandwich.df, regression, no_rows, None)
    surprise, amount = sums["offers"].sums.T
    fit = GuardedFit(adjusted, MissedMass.cheapest_first(surprise / amount, amount), 0.0)
    fit.loose = not boxed and is_loose(sums["diagonal"], sums["a2"])
    fit.unused_covariates = tuple(fitted.scaling.columns[~regression.kept].tolist())
    return fit, sums["count"]


def count_variance(world: PartitionedStudy, chances: Pieces, p: float) -> float:
    """The ceiling on the variance of the number exposed, where there is no fit to give it."""
    loads = each(_count_load, world.around, chances, p=p)
    return total(_count, loads, world.cells.shared(loads, 1, "roots"))


def _draw(
    units: Units,
    around: Around,
    chances: Chances,
    terms: Terms,
    member_keys: Ints,
    *,
    rule: Rule,
    coins: CoinTable,
) -> tuple[Ints, Floats]:
    """The bits that say whether each exposed unit is exposed again in each fresh draw, and the
    partition's part of the sums that the variance is taken of."""
    at = terms.linear.units
    table = rule.tabulate(np.append(around.size[at], 1))
    bits = coins.exposure(table, table.kind[:-1], units.key[at], member_keys)
    return bits.packed, bits.totals(terms.columns() / chances.prob[at, None])


def _covariances(
    chances: Chances, terms: Terms, drawn: tuple[Ints, Floats], *, totals: Floats
) -> Floats:
    """κ times the columns of the terms."""
    found = BitMatrix(drawn[0], len(totals)).covariance_with(totals)
    return found / chances.prob[terms.linear.units, None]


def _influence(around: Around, chances: Chances, values: Floats, p: float) -> UnitColumns:
    at = np.flatnonzero(chances.kept)
    inside = around.inside[at].astype(float)
    shares = root_shares(chances.prob[at], p, inside, around.size[at] - inside, [1])
    return UnitColumns(at, values[at], *shares)


def _count_load(around: Around, chances: Chances, *, p: float) -> UnitColumns:
    return _influence(around, chances, chances.prob[:, None], p)


def _count(load: UnitColumns, ceilings: Floats) -> float:
    return dot(load.values[:, _COUNT], ceilings[:, _COUNT])


def _loads(
    units: Units,
    around: Around,
    chances: Chances,
    terms: Terms,
    *,
    weights: Weights,
    bounded: Bounded,
    p: float,
    boxed: bool,
) -> UnitColumns:
    (at, a, *_), y = terms.linear, bounded(units)
    values = np.zeros((len(units), 3 + boxed))
    values[:, _COUNT] = chances.prob
    values[at, _SQUARES] = np.sqrt(1 / chances.prob[at] - 1) * a**2
    values[:, _EXCESS] = np.maximum(y - weights.regression.predict(units.covariates), 0)
    values[at[a != 0], _EXCESS] = 0
    if boxed:
        values[at, _POSITIVE] = np.abs(a) * y[at]
    return _influence(around, chances, values, p)


def _sums(
    units: Units,
    chances: Chances,
    terms: Terms,
    found: Floats,
    load: UnitColumns,
    ceilings: Floats,
    *,
    bounded: Bounded,
    n: int,
) -> dict[str, Any]:
    at, a, u, _, _ = terms.linear
    y = bounded(units)[at]
    rate, amount = offers(load.values[:, _EXCESS], ceilings[:, _EXCESS], chances.prob[load.at], n)
    return {
        "n": len(at),
        "estimate": dot(a, y),
        "a2": dot(a, a),
        "diagonal": dot(a * a, 1 / chances.prob[at] - 1),
        "squares": dot(load.values[:, _SQUARES], ceilings[:, _SQUARES]),
        "products": terms.products(found),
        "form": dot(terms.terms, found[:, -1]),
        "along": cross(u, a * found[:, -1]),
        "terms": dot(terms.terms, terms.terms),
        "scale": dot(a * y, a * y),
        "count": _count(load, ceilings),
        # Pieces of δ at nearly the same rate make one, which costs and hides what they all do.
        "offers": Tally.of(on_grid(rate)[0], rate * amount, amount),
    }


def _signed(terms: Terms, found: Floats, half: Floats) -> list[Floats]:
    _, a, u, v, _ = terms.linear
    return signed_parts(a[:, None] * found[:, : u.shape[1]] - times(v, half), v)


def _signed_totals(
    units: Units, terms: Terms, found: Floats, *, bounded: Bounded, half: Floats
) -> tuple[Floats, ...]:
    y = bounded(units)[terms.linear.units]
    return tuple(cross(part, y) for part in _signed(terms, found, half))


def _slopes(
    units: Units,
    terms: Terms,
    found: Floats,
    load: UnitColumns,
    ceilings: Floats,
    *,
    bounded: Bounded,
    half: Floats,
    totals: list[Floats],
    along: Floats,
) -> tuple[Tally, Tally, float]:
    """The certificate's terms for units of positive weight, of negative weight, and of none."""
    at, a, _, v, _ = terms.linear
    y, positive = bounded(units)[at], ceilings[np.searchsorted(load.at, at), _POSITIVE]
    qy = a * found[:, -1] - times(v, along)
    g = box_slopes(np.abs(a) * positive, _signed(terms, found, half), totals, qy)
    rising, falling = (
        _by_ratio(g[rows] / np.abs(a[rows]), (y * np.abs(a))[rows]) for rows in (a > 0, a < 0)
    )
    return rising, falling, dot(y[a == 0], np.maximum(g[a == 0], 0))


def _by_ratio(ratio: Floats, mass: Floats) -> Tally:
    """A unit's term is its mass times a convex function of its ratio. So sharing the mass between
    the points of a grid on either side can only raise the worst case, and hardly does."""
    below, above = on_grid(ratio)
    upper = mass * (ratio - below) / (above - below)
    return Tally.of(np.append(below, above), np.append(mass - upper, upper))


def _certificate(rising: Tally, falling: Tally, idle: float, variance: float) -> Certificate:
    """With one unit for each point of the grid."""
    a = np.repeat([1.0, -1.0, 0.0], [len(rising.keys), len(falling.keys), 1])
    y = np.concatenate([rising.sums[:, 0], falling.sums[:, 0], [idle]])
    return Certificate(a, y, np.concatenate([rising.keys, falling.keys, [1.0]]), variance)
