"""Putting each unit's rows in order of time, and counting the periods between them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._messages import Note, Refusal, count, show, syntax
from ...numerics.arrays import Bools, Floats, Ints, inverse
from ..tables.labels import LOCALIZE, Labels, has_label, read_labels
from ..tables.table import Column, Table, name_if_any, name_of
from .times import Times, has_time, read_times

Gaps = Literal["keep", "bridge"]

_SLACK = 0.05
"""How far a step may be from the usual one. A day of 23 or 25 hours is within it."""
_COMMON = 0.1
"""The period is the shortest step that makes up this share of them."""
_DAY = 86_400e6
_MONTH = 30.436875 * _DAY
_SPANS = {"week": 7 * _DAY, "day": _DAY, "hour": 3600e6, "minute": 60e6, "second": 1e6}
_BUSINESS = "1 business day"
_LONGEST = 2**31
_KEEP, _BRIDGE = (syntax("gaps=", "gaps = ") + choice for choice in ('"keep"', '"bridge"'))
_ROUND = syntax('.dt.round("h")', 'round(time, "hours")')
_ZONE_TWICE = syntax(
    'in order of time, .dt.tz_localize("Europe/Paris", ambiguous="infer")',
    "write each with its offset from UTC, as in 2024-10-27 02:00+02:00 and 2024-10-27 02:00+01:00",
)


@dataclass(frozen=True)
class Timeline:
    """Where each row lies in time. Arrays are by position: unit by unit, and in order of time."""

    unit: Ints
    period: Ints
    """It rises by one from a period to the next, and by more across a gap."""
    times: Times
    unit_names: list[str]
    time_name: str
    unit_name: str
    """Empty if all rows are of one unit."""
    step: str
    """The length of a period, in words."""
    history: int = 0
    """How many earlier periods a neighborhood holds, if they all have rows."""

    @property
    def follows(self) -> Bools:
        """For each position but the first, whether the one before it is of the same unit."""
        return self.unit[1:] == self.unit[:-1]

    def only(self, kept: Bools) -> Timeline:
        """Some of the positions."""
        at = np.flatnonzero(kept)
        return replace(self, unit=self.unit[at], period=self.period[at], times=self.times.take(at))


class _Steps(NamedTuple):
    """One way to count the time from each row to the next of its unit."""

    periods: Floats
    words: str

    @property
    def uneven(self) -> int:
        return int((np.abs(self.periods - 1) > _SLACK).sum())


def on_timeline(table: Table, time: Any, unit: Any) -> Bools:
    """The rows that have a time and a unit."""
    placed = has_time(table.argument(_or_index(table, time), "time"))
    return placed if unit is None else placed & has_label(table, _or_index(table, unit), "unit")


def read_timeline(
    table: Table, time: Any, unit: Any, gaps: Gaps | None, history: int
) -> tuple[Timeline, Ints, tuple[Note, ...]]:
    """The timeline, the row of the data at each of its positions, and the notes on it."""
    column = table.argument(_or_index(table, time), "time")
    times = read_times(column, gaps if history else "bridge")
    labels = Labels(np.zeros(table.n, np.int32), [""])
    if unit is not None:
        labels = read_labels(table, _or_index(table, unit), "unit")
    # Units are numbered by name, so that the order of the rows changes nothing.
    names = np.array(labels.names, object)
    by_name = np.lexsort((names.astype(str), pd.to_numeric(names, errors="coerce")))
    code = inverse(by_name)[labels.codes]
    order = np.lexsort((times.elapsed, code)).astype(np.int32)
    line = Timeline(
        unit=code[order],
        period=np.arange(table.n),
        times=times.take(order),
        unit_names=list(names[by_name]),
        time_name=name_of(time),
        unit_name=name_if_any(unit) or "",
        step="one row",
        history=history,
    )
    notes, later = column.notes + times.notes + labels.notes, np.flatnonzero(line.follows) + 1
    _refuse_repeats(line, later, column, order)
    if history and len(later) == 0:
        raise Refusal(
            "No unit has two periods, so nothing can carry over. unit= names what is followed "
            "over time, such as a city; leave it out if there is only one."
        )
    if gaps == "bridge" or len(later) == 0:
        return line, order, notes
    steps = _count_steps(line.times, later, business=gaps is None)
    if (short := steps.periods < 1 - _SLACK).any():
        raise column.error(
            f"is less than the usual step of {steps.words} after the time before it,",
            _rows(order, later[short]),
            f"Periods must be evenly spaced: round the times, as with {_ROUND}, and give them "
            f"their local zone if the clocks changed. Or pass {_BRIDGE} to count each "
            "row as one period, however long.",
        )
    advance = np.ones(table.n, np.int64)
    advance[later] = np.ceil(np.minimum(steps.periods, _LONGEST) - _SLACK)
    line = replace(line, period=np.cumsum(advance), step=steps.words)
    if history:
        notes += _gap_notes(line, np.flatnonzero(advance > 1), asked=gaps is not None)
    return line, order, notes


def _or_index(table: Table, name: Any) -> Any:
    """Time series often keep their time, and panels their unit, in the index."""
    index = (table.source or table).index
    if isinstance(name, str) and table.find(name) is None and name in index.names:
        return pd.Series(index.get_level_values(name), index, name=name)
    return name


def _rows(order: Ints, positions: Ints) -> Bools:
    rows = np.zeros(len(order), bool)
    rows[order[positions]] = True
    return rows


def _refuse_repeats(line: Timeline, later: Ints, column: Column, order: Ints) -> None:
    again = later[line.times.elapsed[later] == line.times.elapsed[later - 1]]
    if len(again) == 0:
        return
    keys = [name for name in (line.unit_name, line.time_name) if name]
    example = syntax(
        f'data.groupby({show(keys)}, as_index=False).agg({{"y": "mean", "treat": "first"}})',
        f"aggregate(cbind(y, treat) ~ {' + '.join(keys)}, data, mean)",
    )
    remedy = f"Aggregate to one row for each period, as in {example}."
    if not line.unit_name:
        remedy += " If the rows are of several cities or patients, name that column as unit=."
    if _at_night(line.times, again):
        zone = f"If the clocks went back then, give the times their zone: {_ZONE_TWICE}."
        remedy = f"{zone} If not: {remedy}"
    within = f" within one {line.unit_name}" if line.unit_name else ""
    raise column.error(f"repeats{within}", _rows(order, np.union1d(again, again - 1)), remedy)


def _at_night(times: Times, at: Ints) -> bool:
    """Whether these times have no zone, and all fall when clocks are changed."""
    if times.zoned or not times.dated or (times.local == times.local.astype("M8[D]")).all():
        return False
    when = pd.DatetimeIndex(times.local[at])
    return bool(((when.hour % 23 <= 4) & when.month.isin([2, 3, 4, 9, 10, 11])).all())


def _count_steps(times: Times, later: Ints, *, business: bool) -> _Steps:
    """By whichever of elapsed time, the local clock and the calendar leaves the fewest gaps."""

    def since(values: NDArray[Any]) -> Floats:
        return (values[later] - values[later - 1]).astype(float)

    elapsed = since(times.elapsed)
    if times.elapsed.dtype.kind not in "Mm":
        step = _usual(elapsed)
        return _Steps(elapsed / step, f"{step:.6g}")
    months = np.round(elapsed / _MONTH)
    near_months = months.min() >= 1 and np.abs(elapsed / _MONTH - months).max() < 0.15
    if times.dated and near_months and np.ptp(elapsed / months) > _DAY / 1000:
        step = _usual(months)
        return _Steps(months / step, count(step, "month"))
    found = [_by_span(elapsed)]
    if times.zoned and (local := since(times.local)).min() > 0:
        found.append(_by_span(local))
    steps = min(found, key=lambda each: each.uneven)
    if business and times.dated and steps.words == "1 day" and steps.periods.min() > 1 - _SLACK:
        days = times.local.astype("M8[D]")
        if np.is_busday(days).all():
            working = _Steps(np.busday_count(days[later - 1], days[later]) * 1.0, _BUSINESS)
            return min(steps, working, key=lambda each: each.uneven)
    return steps


def _usual(steps: Floats) -> float:
    ranked = np.sort(steps)
    ends = np.searchsorted(ranked, ranked * (1 + _SLACK), side="right")
    alike = ends - np.arange(len(ranked))
    first = int(np.argmax(alike >= min(_COMMON * len(ranked), alike.max())))
    return float(np.median(ranked[first : ends[first]]))


def _by_span(microseconds: Floats) -> _Steps:
    step = _usual(microseconds)
    for name, span in _SPANS.items():
        whole = round(step / span)
        if whole and abs(step - whole * span) < _SLACK * min(span, _DAY):
            return _Steps(microseconds / (whole * span), count(whole, name))
    return _Steps(microseconds / step, f"{step / 1e6:g} seconds")


def _gap_notes(line: Timeline, after: Ints, *, asked: bool) -> tuple[Note, ...]:
    notes: tuple[Note, ...] = ()
    if line.step == _BUSINESS:
        text = (
            f"{line.time_name} has no weekends, so its periods are business days, and Friday is "
            f"the one before Monday. Pass {_KEEP} to count calendar days."
        )
        notes = (Note(text, "business_days", doubt=False),)
    if len(after) == 0:
        return notes
    first = after[0]
    where = f" in {line.unit_name} {line.unit_names[line.unit[first]]}" if line.unit_name else ""
    text = (
        f"{line.time_name} has {count(len(after), 'gap')} in its steps of {line.step}, "
        f"{'the first ' if len(after) > 1 else ''}from {line.times.words(first - 1)} to "
        f"{line.times.words(first)}{where}. The missing periods count as time that passed, so the "
        "rows just after a gap have a short history."
    )
    if not asked:
        if _at_night(line.times, after):
            text += f" If the clocks went forward then, give the times a zone with {LOCALIZE}."
        text += (
            f" Pass {_KEEP} if that is right, or {_BRIDGE} if the row before a gap is the period "
            "just before the row after it."
        )
    return (*notes, Note(text, "time_gaps", doubt=not asked, cause="gaps"))
