"""Whether a switchback's schedule looks as if the design had drawn it."""

from __future__ import annotations

import math

import numpy as np

from .._messages import Note
from ..designs.base import ASSIGN
from ..designs.checks import FAR
from ..designs.mechanism import Mechanism
from ..designs.stratified import Stratified
from ..exposures.neighborhoods import Neighborhoods
from ..inputs.neighbors.timeline import Timeline
from ..numerics.arrays import Bools, Ints, dot

NOT_AS_DRAWN = "not as drawn"
"""The cause of every warning that exposure did not come out as the design would have it."""

_RARE = 0.005
_DRAWS, _FEWEST_DRAWS = 2000, 20
_ROWS_DRAWN = 4_000_000
_FEWEST_SWITCHES = 5
"""Fewer than this can be evenly spaced by accident."""
_TOO_ALIKE = 4.0
"""Standard deviations. The count is skewed the other way, so the normal tail is too heavy."""


def schedule_notes(hoods: Neighborhoods, mechanism: Mechanism, treated: Bools) -> list[Note]:
    """Warn of a schedule that alternates, or that has windows which the design does not name."""
    if hoods.timeline is None:
        return []
    cell = mechanism.cell[hoods.order]
    random = mechanism.random[cell]
    if not random.any():
        return []
    line, cell, arms = hoods.timeline.only(random), cell[random], mechanism.by_cell(treated)
    text = _alternation(line, cell, mechanism, arms) or _together(line, cell, mechanism, arms)
    return [Note(text, "unlikely_draw", cause=NOT_AS_DRAWN)] if text else []


def _alternation(line: Timeline, cell: Ints, mechanism: Mechanism, treated: Bools) -> str:
    """Some designs make a schedule alternate, as in a crossover, so draws of the design judge."""
    edges = np.flatnonzero(line.follows & (cell[1:] != cell[:-1])) + 1
    chances = np.bincount(line.unit[edges], minlength=len(line.unit_names))
    before, after = cell[edges - 1], cell[edges]

    def switches(arms: Bools) -> Ints:
        """From cells by draws to draws by units."""
        draw, edge = np.nonzero((arms[before] != arms[after]).T)
        at, count = edges[edge], arms.shape[1]
        series = draw * len(chances) + line.unit[at]
        found = _regular_switches(series, (at, line.period[at]), np.tile(chances, count))
        return found.reshape(count, -1)

    (seen,) = switches(treated[:, None])
    if not seen.any():
        return ""
    total, everywhere = seen.sum(), bool((seen > 0)[chances > 0].all())
    draws = int(np.clip(_ROWS_DRAWN // len(cell), _FEWEST_DRAWS, _DRAWS))
    rng, reached = np.random.default_rng(0), 0
    drawn: list[int] = []
    while len(drawn) < draws:
        size = min(len(drawn) or _FEWEST_DRAWS, draws - len(drawn), _ROWS_DRAWN // len(cell)) or 1
        totals = switches(mechanism.sample(rng, size)).sum(axis=1)
        drawn += totals.tolist()
        reached += int((totals >= total).sum())
        if reached > _RARE * draws * everywhere:
            return ""
    if not everywhere and total <= np.mean(drawn) + FAR * np.std(drawn):
        return ""
    name = line.unit_names[int(seen.argmax())]
    where = "" if everywhere else f" in some units, such as {line.unit_name} {name}"
    return (
        f"The schedule strictly alternates{where}, so it was not randomized as the design says. "
        "Any cycle in the outcome, such as the time of day, can then pass for an effect, and no "
        f"bound, interval or p-value here holds. Draw the next schedule with {ASSIGN}. If this one "
        "was drawn, pass the design that drew it, with its windows as clusters=."
    )


def _regular_switches(unit: Ints, clocks: tuple[Ints, ...], chances: Ints) -> Ints:
    """For each unit, its number of switches if it alternates, and else 0. It alternates if it
    switches at each of its ``chances``, or repeats one cycle of on and off by any of the
    ``clocks``. Those and ``unit`` have an entry for each switch."""
    n = len(chances)
    found = np.bincount(unit, minlength=n)
    regular, inside = found == chances, unit[3:] == unit[:-3]
    for clock in clocks:
        cycle = clock[2:] - clock[:-2]
        broken = np.bincount(unit[3:][inside & (cycle[1:] != cycle[:-1])], minlength=n)
        regular |= (broken == 0) & (found >= _FEWEST_SWITCHES)
    return found * regular


def _together(line: Timeline, cell: Ints, mechanism: Mechanism, treated: Bools) -> str:
    if not isinstance(mechanism, Stratified):
        return ""
    if found := _too_alike(cell, line.follows, mechanism, treated):
        return (
            f"Consecutive periods {found}. If they were switched in windows, name those in the "
            'design, as in bernoulli(0.5, clusters="window"): as it stands the result may not hold.'
        )
    by_time = np.argsort(line.times.elapsed, kind="stable")
    time = line.times.elapsed[by_time]
    if found := _too_alike(cell[by_time], time[1:] == time[:-1], mechanism, treated):
        return (
            f"At the same time, units {found}. If they share one schedule, pass as the design's "
            "clusters= a window that has the same label in every unit: as it stands the result "
            "may not hold."
        )
    return ""


def _too_alike(cell: Ints, linked: Bools, mechanism: Mechanism, treated: Bools) -> str:
    """The evidence, if cells that are ``linked`` to the one before seldom differ from it. Fixed
    counts only make them differ more often than coins would."""
    n = len(mechanism.p)
    ends = np.sort(np.stack([cell[:-1], cell[1:]])[:, linked & (cell[1:] != cell[:-1])], axis=0)
    pairs = np.stack(np.divmod(np.unique(ends[0] * np.int64(n) + ends[1]), n))
    if pairs.size == 0:
        return ""
    p, differ = mechanism.p[pairs], treated[pairs[0]] != treated[pairs[1]]
    chance, spread = p[0] + p[1] - 2 * p[0] * p[1], p * (1 - p)
    # The count is a sum of uncorrelated terms, one for each cell and one for each pair.
    slope = np.bincount(pairs.ravel(), (1 - 2 * p[::-1]).ravel(), n)
    variance = dot(slope**2, mechanism.p * (1 - mechanism.p)) + 4 * dot(spread[0], spread[1])
    # In a small block the cells vary more against one another than coins do.
    variance *= 1 if mechanism.linked is None else 2
    if chance.sum() - differ.sum() <= _TOO_ALIKE * math.sqrt(variance) + 1:
        return ""
    return (
        f"that were assigned separately share an arm {1 - differ.mean():.0%} of the time where "
        f"about {1 - chance.mean():.0%} was expected, which is wildly unlikely under the design"
    )
