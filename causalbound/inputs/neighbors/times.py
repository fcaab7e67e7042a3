"""Reading a column of times: numbers, datetimes, pandas Periods or text."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from ..._messages import Note, Refusal, show, syntax
from ...numerics.arrays import Bools, Ints
from ..tables.identity import label_text
from ..tables.table import Column
from ..tables.values import is_numeric, parse_numbers
from .declared_times import CALENDAR_NAMES, declared_places, two_orders

_OFFSET = r"(?<=\d)\s*(?:Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)$"
_DATE_FIRST = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{1,2})(?:[ T,]+(\d.*))?$"
_MONTH_NAME = r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_YEAR_FIRST = r"^(\d{4}[-/.]\d\d?[-/.]\d\d?)(?:[ T,]+(\d.*))?$"
_HALF_DAY = r"(?i)\d\s*[ap]\.?m\.?$"
_WEEK = r"(?i)^(?P<year>\d{4})[-_ ]?W(?:eek|k)? ?(?P<part>\d\d?)(?:-(?P<day>[1-7]))?$"
_PARTS_OF_A_YEAR = {
    r"(?i)^(?P<year>\d{4})[-_ ]?Q(?P<part>[1-4])$": 3,
    r"(?i)^Q(?P<part>[1-4])[-/ ]?(?P<year>\d{4})$": 3,
    r"(?i)^(?P<year>\d{4})[-_ ]?M(?P<part>\d\d?)$": 1,
    r"^(?P<part>\d\d?)[-/](?P<year>\d{4})$": 1,
}
"""Ways to write a quarter or a month, and how many months each is."""
_NUMBERED = r"^([^\W\d_]+)[_.]? ?((?:(?<= )-)?\d{1,15})$"
_COUNTS_DOWN = ("lag", "pre", "before", "minus")
_PARSE = syntax("pd.to_datetime(..., format=...)", "as.POSIXct(..., format = ..., tz = ...)")
_CONVERT = f"Pass period numbers, or convert it with {_PARSE}."
_PACKED = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
"""How a date is packed into a whole number of so many digits."""
_MOMENT = "datetime64[us]"


@dataclass(frozen=True)
class Times:
    """The time of each row."""

    elapsed: NDArray[Any]
    """Numbers, or datetimes on a clock that never changes if the zone is known."""
    local: NDArray[Any]
    """As the user's clock showed them."""
    zoned: bool = False
    notes: tuple[Note, ...] = ()
    labels: dict[Any, str] = field(default_factory=dict)
    """What the user calls each number, if the times were labels."""

    @property
    def dated(self) -> bool:
        """Whether they are datetimes."""
        return self.elapsed.dtype.kind == "M"

    def take(self, at: Ints) -> Times:
        """Some of the rows."""
        return replace(self, elapsed=self.elapsed[at], local=self.local[at])

    def words(self, row: int) -> str:
        """One row's time, for a message."""
        value = self.local[row]
        if self.local.dtype.kind not in "Mm":
            return show(self.labels.get(value, value))
        return str(pd.Index([value])[0]).removesuffix(" 00:00:00")


def has_time(column: Column) -> Bools:
    """The rows whose time is neither missing nor blank."""
    values = column.values
    present = values.notna().to_numpy()
    if values.dtype.kind != "O" or isinstance(values.dtype, pd.PeriodDtype):
        return present
    return present & np.array([not isinstance(v, str) or bool(v.strip()) for v in values])


def read_times(column: Column, gaps: str | None) -> Times:
    """Refuses times that are missing, or that could be read in two ways. ``gaps`` is what the user
    asked to be done with missing periods."""
    remedy = "Every row needs a time. Fill it in, or drop the row."
    column.require(has_time(column), "is missing", remedy, values=False)
    values = column.values
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return _read(column, values)
    codes, kinds = values.cat.codes.to_numpy(np.int64), values.cat.categories
    try:
        times = _read(column, pd.Series(kinds.take(codes)))
    except ValueError:
        if not values.cat.ordered or kinds.astype(str).str.match(r"\d+[-/.:]\d").any():
            raise
        return _as_declared(column, codes, kinds, gaps)
    present, first = np.unique(codes, return_index=True)
    by_value = times.elapsed[first]
    if not values.cat.ordered or (by_value[1:] >= by_value[:-1]).all():
        return times
    if times.dated:
        raise two_orders(column.title, list(map(label_text, kinds.take(present))))
    return _as_declared(column, codes, kinds, gaps)


def _as_declared(column: Column, codes: Ints, kinds: pd.Index, gaps: str | None) -> Times:
    """A category that no row has is a period too."""
    alphabetical = kinds.inferred_type == "string" and (
        kinds.is_monotonic_increasing or kinds.str.casefold().is_monotonic_increasing
    )
    labels = list(map(label_text, kinds[codes.min() : codes.max() + 1]))
    places, notes = declared_places(column.title, labels, alphabetical=alphabetical, gaps=gaps)
    by_row = places[codes - codes.min()]
    return Times(by_row, by_row, notes=notes, labels=dict(zip(places, labels, strict=True)))


def _read(column: Column, values: pd.Series) -> Times:
    kind = types.infer_dtype(values)
    if kind == "period":
        values = pd.Series(pd.PeriodIndex(values).to_timestamp())
    if kind == "boolean":
        raise column.error("is true or false", np.ones(len(values), bool), _CONVERT)
    if kind == "timedelta" or values.dtype.kind == "m":
        spans = pd.to_timedelta(values).to_numpy("timedelta64[us]")
        return Times(spans, spans)
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return Times(_moments(values.dt.tz_convert(None)), _moments(values), True)
    if types.is_datetime64_dtype(values.dtype):
        return Times(_moments(values), _moments(values))
    if is_numeric(values):
        whole = values.dtype.kind in "iu"
        return _of_numbers(column, values.to_numpy(np.int64) if whole else parse_numbers(values)[0])
    # As text first, since Python takes the two 1:30s of a clock change for equal.
    codes, found = pd.factorize(values.astype(object).map(str))
    text = pd.Series(found, dtype=object).str.strip()
    if text.str.fullmatch(r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?").all():
        return _of_numbers(column, pd.to_numeric(text).to_numpy()[codes])
    if (numbers := _numbered(text)) is not None:
        labels = dict(zip(numbers, text, strict=True))
        return replace(_of_numbers(column, numbers[codes]), labels=labels)
    return _of_text(column, text, codes).take(codes)


def _numbered(text: pd.Series) -> Ints | None:
    """The numbers in labels such as "Week 7", if they all have the same word."""
    if not re.match(_NUMBERED, text.iloc[0]):
        return None
    parts = text.str.extract(_NUMBERED)
    word, *others = parts[0].str.casefold().unique()
    if others or word in CALENDAR_NAMES or word in _COUNTS_DOWN:
        return None
    return parts[1].astype(np.int64).to_numpy()


def _moments(values: pd.Series) -> NDArray[Any]:
    return values.dt.tz_localize(None).to_numpy(_MOMENT)


def _of_numbers(column: Column, numbers: NDArray[Any]) -> Times:
    column.require(np.isfinite(numbers), "is infinite", "Give the period's number.")
    if not ((numbers % 1 == 0).all() and np.abs(numbers).max() < 2**63):
        return Times(numbers, numbers)
    numbers = numbers.astype(np.int64)
    digits = len(str(numbers.min()))
    scale = 10 ** max(digits - 4, 0)
    if digits in _PACKED and 1900 * scale <= numbers.min() <= numbers.max() < 2101 * scale:
        days, codes = np.unique(numbers, return_inverse=True)
        dates = _parse(pd.Series(days.astype(str)), _PACKED[digits])
        if digits == 6 and dates.isna().any():
            dates = _of_weeks(pd.Series([f"{day // 100}W{day % 100}" for day in days]))
        if dates.notna().all():
            return Times(_moments(dates), _moments(dates)).take(codes)
    return Times(numbers, numbers)


def _of_text(column: Column, text: pd.Series, codes: Ints) -> Times:
    """For the distinct strings. ``codes`` leads from the rows to them."""
    # This is how pandas writes a weekly Period.
    text = text.str.replace(r"^(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$", r"\1", regex=True)
    timed = text.str.contains(":", regex=False)
    bare = text.where(~timed, text.str.replace(_OFFSET, "", regex=True))
    zoned = (bare != text).to_numpy()
    if zoned.any():
        problem = "has no offset from UTC, though other rows have,"
        column.require(zoned[codes], problem, "Give every time its offset, or none.")
    two_ways = re.match(_DATE_FIRST, bare.iloc[0])
    local, notes = _in_one_order(column, bare) if two_ways else (_in_plain_order(bare), ())
    column.require(local.notna().to_numpy()[codes], "is not a number or a date", _CONVERT)
    if not zoned.any():
        return Times(_moments(local), _moments(local), notes=notes)
    cut = [whole[len(start) :] for whole, start in zip(text, bare, strict=True)]
    which, ends = pd.factorize(np.array(cut, object))
    offsets = np.array([_minutes(end) for end in ends], "timedelta64[m]")
    return Times(_moments(local) - offsets[which], _moments(local), True, notes)


def _minutes(offset: str) -> int:
    found = re.search(r"([+-])(\d\d):?(\d\d)?", offset)
    return int(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or 0)) if found else 0


def _in_plain_order(text: pd.Series) -> pd.Series:
    """NaT where the text is no date."""
    first = text.iloc[0]
    if re.match(_WEEK, first):
        return _of_weeks(text)
    for pattern, length in _PARTS_OF_A_YEAR.items():
        if re.match(pattern, first):
            parts = text.str.extract(pattern)
            months = (parts["part"].astype(float) - 1) * length + 1
            return _parse(parts["year"] + months.map("-{:.0f}".format).astype(object), "%Y-%m")
    if re.match(_YEAR_FIRST, first) and text.str.contains(_HALF_DAY).any():
        parts = text.str.extract(_YEAR_FIRST)
        return _parse(parts[0], "ISO8601") + _since_midnight(parts[1])
    if re.search(_MONTH_NAME, first):
        # With no year, or no name for the month, the parser would guess.
        plain = text.str.contains(_MONTH_NAME) & text.str.contains(r"\d{4}")
        return _parse(text.where(plain), "mixed")
    return _parse(text.where(text.str.match(r"\d{4}")), "ISO8601")


def _of_weeks(text: pd.Series) -> pd.Series:
    """ISO weeks, such as 2023-W07."""
    parts = text.str.extract(_WEEK)
    dates = _parse(parts["year"] + "-" + parts["part"] + "-1", "%G-%V-%u")
    # Some releases of pandas run on into the next year, if this one has no week 53.
    real = dates.dt.isocalendar().week.astype(float) == parts["part"].astype(float)
    return dates.where(real) + pd.to_timedelta(parts["day"].astype(float).fillna(1) - 1, "D")


def _in_one_order(column: Column, text: pd.Series) -> tuple[pd.Series, tuple[Note, ...]]:
    """Dates such as 03/04/2024, if only one order of day, month and year fits them all, or only one
    spaces them evenly."""
    parts = text.str.extract(_DATE_FIRST)
    dates, clock = parts[0] + "/" + parts[1] + "/" + parts[2], _since_midnight(parts[3])
    short = len(parts[2].iloc[0]) < 4
    orders = ["%d/%m/%y", "%m/%d/%y", "%y/%m/%d"] if short else ["%d/%m/%Y", "%m/%d/%Y"]
    readings = {order: _parse(dates, order) for order in orders}
    best = max(readings.values(), key=lambda reading: reading.notna().sum())
    whole = {order: reading for order, reading in readings.items() if reading.notna().all()}
    if all((reading == best).all() for reading in whole.values()) or np.isnat(clock).any():
        return best + clock, ()
    start = f"The dates in {column.title}, such as {show(text.iloc[0])},"
    even = [order for order, days in whole.items() if _is_even(days + clock)]
    even = even or [order for order, days in whole.items() if _is_even(days)]
    if not even or any((whole[order] != whole[even[0]]).any() for order in even):
        raise Refusal(
            f"{start} could be read as {' or as '.join(even or whole)}. Say which: convert the "
            f"column with {_PARSE}, in which %d is the day and %m the month."
        )
    remark = (
        f"{start} were read as {even[0]}, the only order of day (%d) and month (%m) in which they "
        "are evenly spaced."
    )
    return whole[even[0]] + clock, (Note(remark, "date_order", doubt=False),)


def _is_even(moments: pd.Series) -> bool:
    """Whether the distinct ones are a fixed time, or number of months or business days, apart."""
    found = pd.DatetimeIndex(np.unique(_moments(moments)))
    counts = [found.to_numpy().astype(np.int64)]
    if found.day.nunique() == 1:
        counts.append(found.year * 12 + found.month)
    if np.is_busday(days := found.to_numpy().astype("M8[D]")).all():
        counts.append(np.busday_count(days[0], days))
    steps = (np.unique(np.diff(count)) for count in counts)
    return any(len(step) <= 1 and step.all() for step in steps)


def _since_midnight(clock: pd.Series) -> NDArray[Any]:
    """For 13:00, 1:00 PM or 1 PM; and 0 where there is no text."""
    which, found = pd.factorize(clock.fillna("00:00"))
    hours = pd.Series(found, dtype=object)
    plain = hours.str.contains(":") | hours.str.contains(_HALF_DAY)
    since = _parse("2000-01-01 " + hours.where(plain), "mixed") - pd.Timestamp("2000-01-01")
    return since.to_numpy()[which]


def _parse(text: pd.Series, form: str) -> pd.Series:
    """Without a zone. One that is still in the text, such as "EST", makes it no date."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", FutureWarning)
        try:
            found = pd.to_datetime(text, format=form, errors="coerce")
        except (ValueError, FutureWarning):
            found = None
    if found is None or not types.is_datetime64_dtype(found.dtype):
        return pd.Series(pd.NaT, text.index, _MOMENT)
    return found
