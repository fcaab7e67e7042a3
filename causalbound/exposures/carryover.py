"""Neighborhoods in time: a period and those just before it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from .._messages import Refusal, check_choice, check_number, count, show
from .._parameters import shared_parameters
from ..inputs.calls import call_text
from ..inputs.neighbors.timeline import Gaps, on_timeline, read_timeline
from ..inputs.tables.table import Table, name_of
from ..numerics.arrays import Bools, pattern, ranges
from .base import Exposure, Searches
from .neighborhoods import Neighborhoods, check_members
from .rule import Rule


@shared_parameters
def carryover(
    periods: int,
    time: Any,
    *,
    unit: Any = None,
    dmin: int | None = None,
    share: float | None = None,
    gaps: Gaps | None = None,
) -> Exposure:
    """Exposure over time, for a switchback: a row's own period and the ``periods`` before it.

    The data has one row for each unit and period, in any order. In `effects` the classes are
    ``"none"``, ``"some"`` and ``"all"`` of the earlier periods treated, and ``total`` is always on
    against always off. That needs ``periods`` to be long enough. `bound` does not.

    Parameters
    ----------
    periods
        How many earlier periods can affect a row. 0 is its own treatment alone.
    time
        The column of numbers, datetimes, pandas Periods or date strings. A period is as long as
        the usual step between them, which the summary states.
    unit
        The column, or columns, that say whose row it is, such as a city or a patient. Nothing
        carries over from one to another.
    dmin
        ... A row with a shorter history needs all of it. `effects` ignores this and ``share``.
    share
    gaps
        For periods with no row, such as nights. ``"keep"`` counts them as time that passed, and
        ``"bridge"`` takes each unit's rows as consecutive. ``None`` keeps them with a warning,
        but reads days from Monday to Friday as consecutive business days.

    Returns
    -------
    Exposure

    See Also
    --------
    make_clusters : Windows of consecutive periods, for the design.
    randomization_test : With ``beyond=carryover(...)``, tests whether ``periods`` is enough.

    Notes
    -----
    ``time`` and ``unit`` can be columns, or levels of the index. Times are read as follows.

    - Numbers and timedeltas are taken as given. Numbers such as 202401, 20240131 or 2024013123 are
      dates. Six digits are a year and an ISO week if any of them ends past 12.
    - Labels such as ``Week 7`` are their numbers, if all have the same word.
    - An ordered categorical runs in its declared order, as for months 7 to 12 and then 1 to 6. The
      numbers, months and weekdays in its labels show its gaps. If the order is the alphabet's, and
      they say otherwise, that is an error.
    - Datetimes with a zone, or text with offsets, are elapsed time; or the local clock if that is
      more even, as for days. `make_clusters` counts elapsed periods, so its windows move by an hour
      when the clocks change.
    - Datetimes with no zone are the clock. When that changes, a missing hour is a gap and a
      repeated one is an error, so give the zone.
    - Months, quarters, years and pandas Periods are calendar steps. Days from Monday to Friday are
      business days, and a holiday is a gap.
    - Text such as ``03/04/2024`` is read in the one order of day and month that fits every row. If
      two fit, it is the one that spaces them evenly; if both do, or neither, that is an error.

    If a period was treated but its outcome is lost, keep its row and pass ``missing=``. A row has a
    short history if some of its earlier periods have no row. `effects` leaves it out of the
    averages. `bound` keeps it, and calls it exposed if the history that it has is treated.

    In `effects`, ``direct`` is just switched on against always off, ``spillover`` is just switched
    off against always off, and ``spillover on treated`` is always on against just switched on.
    These are about the first period of each window alone, and are left out with under 10 switches
    each way. With several arms, ``total`` uses the rows whose history holds only the arm or the
    control.

    `make_clusters` gives each unit its own windows. For one schedule that all units share, cut the
    windows on a table of the distinct times, and merge it into the data.

    References
    ----------
    Bojinov, Simchi-Levi and Zhao (2023), "Design and analysis of switchback experiments",
    Management Science 69, 3759–3777.

    Examples
    --------
    >>> import pandas as pd
    >>> from causalbound import assign, bernoulli, effects, make_clusters
    >>> hours = pd.DataFrame({"hour": pd.date_range("2024-05-01", periods=960, freq="h")})
    >>> hours["window"] = make_clusters(hours, carryover(2, "hour"), size=6)
    >>> design = bernoulli(0.5, clusters="window")
    >>> hours["on"] = assign(hours, design, rng=1).treat
    >>> noise = np.random.default_rng(0).normal(0, 1, 960)
    >>> hours["rides"] = 50 + 2 * hours.on.rolling(3, min_periods=1).sum() + noise
    >>> found = effects("rides ~ on", hours, carryover(2, "hour"), design=design)
    >>> round(found.params["total"])
    6

    An hour with the feature on adds 2 rides to itself and to each of the next two hours. So
    leaving it on adds 6 an hour.
    """
    number = check_number("periods", periods)
    if number < 0 or number != int(number):
        raise Refusal(f"periods must be a whole number of 0 or more, not {show(periods)}.")
    if time is None:
        raise TypeError('time must name the column of periods, as in carryover(2, "hour").')
    if gaps is not None:
        check_choice("gaps", gaps, get_args(Gaps))
    rule = Rule.checked(dmin, share, None)
    if rule.dmin is not None and rule.dmin > number + 1:
        raise Refusal(
            f"dmin={dmin} is more than the {count(number + 1, 'period')} in a neighborhood, the "
            "row's own included. Lower dmin, or raise periods."
        )
    return Carryover(rule, int(number), time, unit, gaps)


@dataclass(frozen=True, eq=False, repr=False)
class Carryover(Exposure):
    """What `carryover` returns: a row's neighborhood is its unit's rows of the last few periods."""

    _periods: int
    _time: Any
    _unit: Any
    _gaps: Gaps | None

    def __repr__(self) -> str:
        arguments = [str(self._periods), repr(name_of(self._time))]
        if self._unit is not None:
            arguments.append(f"unit={name_of(self._unit)!r}")
        return call_text("carryover", *arguments, *self._rule.arguments(), gaps=self._gaps)

    def _neighborhood(self) -> str:
        if self._periods == 0:
            return "its own period"
        return f"its own period and the {count(self._periods, 'period')} before"

    def _describe(self, state: str) -> str:
        if self._rule == Rule():
            return f"{state} in {self._neighborhood()}"
        return self._rule.describe(state, f"the last {count(self._periods + 1, 'period')}")

    def _placed(self, table: Table) -> Bools:
        return on_timeline(table, self._time, self._unit)

    def _wider(self) -> Exposure:
        return replace(self, _rule=Rule(), _periods=2 * self._periods + 1)

    def _build(self, table: Table, searches: Searches) -> Neighborhoods:
        n = table.n
        line, order, notes = read_timeline(table, self._time, self._unit, self._gaps, self._periods)
        earliest = line.period - min(self._periods, int(line.period[-1]))
        own_first = np.searchsorted(line.unit, line.unit)
        first = np.maximum(np.searchsorted(line.period, earliest), own_first)
        sizes = np.arange(n) - first + 1
        check_members(float(sizes.sum()), n, "Use fewer periods, or aggregate to longer ones.")
        measure = f"{line.time_name} in steps of {line.step}"
        if line.unit_name:
            measure += f", within each of {len(line.unit_names):,} by {line.unit_name}"
        members = pattern(ranges(first, sizes), sizes, n)
        return Neighborhoods(members, order, measure, notes=notes, timeline=line)
