"""Reading a column of times: numbers, datetimes, pandas Periods or text."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from ..._messages import show
from ...numerics.arrays import Bools, Ints
from ..tables.table import Column
from ..tables.values import is_numeric, parse_numbers

_OFFSET = r"(?<=\d)\s*(?:Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)$"
_DATE_FIRST = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{1,2})(?:[ T,]+(\d.*))?$"
_MONTH_NAME = r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_QUARTER = r"\d{4}[- ]?[Qq][1-4]"
_CONVERT = "Pass period numbers, or convert it with pd.to_datetime(..., format=...)."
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

    @property
    def dated(self) -> bool:
        """Whether they are datetimes."""
        return self.elapsed.dtype.kind == "M"

    def take(self, at: Ints) -> Times:
        """Some of the rows."""
        return Times(self.elapsed[at], self.local[at], self.zoned)

    def words(self, row: int) -> str:
        """One row's time, for a message."""
        value = self.local[row]
        if self.local.dtype.kind not in "Mm":
            return show(value)
        return str(pd.Index([value])[0]).removesuffix(" 00:00:00")


def has_time(column: Column) -> Bools:
    """The rows whose time is neither missing nor blank."""
    values = column.values
    present = values.notna().to_numpy()
    if values.dtype.kind != "O" or isinstance(values.dtype, pd.PeriodDtype):
        return present
    return present & np.array([not isinstance(v, str) or bool(v.strip()) for v in values])


def read_times(column: Column) -> Times:
    """Refuses times that are missing, or that could be read in two ways."""
    remedy = "Every row needs a time. Fill it in, or drop the row."
    column.require(has_time(column), "is missing", remedy, values=False)
    values = column.values
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes, kinds = values.cat.codes.to_numpy(), values.cat.categories
        try:
            return _read(column, pd.Series(kinds.take(codes)))
        except ValueError:
            if not values.cat.ordered or kinds.astype(str).str.match(r"\d+[-/.:]\d").any():
                raise
            # Labels such as "visit 1", whose order the user has declared.
            return Times(codes.astype(np.int64), codes.astype(np.int64))
    return _read(column, values)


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
    return _of_text(column, text, codes).take(codes)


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
        column.require(
            zoned[codes],
            "has no offset from UTC, though other rows have,",
            "Give every time its offset, or none.",
        )
    local = _local(column, bare)
    column.require(local.notna().to_numpy()[codes], "is not a number or a date", _CONVERT)
    if not zoned.any():
        return Times(_moments(local), _moments(local))
    which, ends = pd.factorize(
        np.array([whole[len(start) :] for whole, start in zip(text, bare, strict=True)], object)
    )
    offsets = np.array([_minutes(end) for end in ends], "timedelta64[m]")
    return Times(_moments(local) - offsets[which], _moments(local), True)


def _minutes(offset: str) -> int:
    found = re.search(r"([+-])(\d\d):?(\d\d)?", offset)
    return int(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or 0)) if found else 0


def _local(column: Column, text: pd.Series) -> pd.Series:
    """NaT where the text is no date."""
    first = text.iloc[0]
    if re.match(_DATE_FIRST, first):
        return _in_one_order(column, text)
    if re.fullmatch(r"\d{4}-W\d\d", first):
        return _parse(text + "-1", "%G-W%V-%u")
    if re.fullmatch(_QUARTER, first):
        months = text.where(text.str.fullmatch(_QUARTER)).str[-1].astype(float) * 3 - 2
        return _parse(text.str[:4] + months.map("-{:.0f}".format), "%Y-%m")
    if re.search(_MONTH_NAME, first):
        # With no year, or no name for the month, the parser would guess.
        plain = text.str.contains(_MONTH_NAME) & text.str.contains(r"\d{4}")
        return _parse(text.where(plain), "mixed")
    return _parse(text.where(text.str.match(r"\d{4}")), "ISO8601")


def _in_one_order(column: Column, text: pd.Series) -> pd.Series:
    """Dates such as 03/04/2024, if only one order of day, month and year fits them all."""
    parts = text.str.extract(_DATE_FIRST)
    dates = parts[0] + "/" + parts[1] + "/" + parts[2]
    short = len(parts[2].iloc[0]) < 4
    orders = ["%d/%m/%y", "%m/%d/%y", "%y/%m/%d"] if short else ["%d/%m/%Y", "%m/%d/%Y"]
    readings = {order: _parse(dates, order) for order in orders}
    best = max(readings.values(), key=lambda reading: reading.notna().sum())
    whole = {order: reading for order, reading in readings.items() if reading.notna().all()}
    if any((reading != best).any() for reading in whole.values()):
        raise ValueError(
            f"The dates in {column.title}, such as {show(text.iloc[0])}, could be read as "
            f"{' or as '.join(whole)}. Say which: convert the column with pd.to_datetime(..., "
            "format=...), in which %d is the day and %m the month."
        )
    which, hours = pd.factorize(parts[3].fillna("00:00"))
    hours = pd.Series(hours, dtype=object)
    since = _parse("2000-01-01 " + hours.where(hours.str.contains(":")), "mixed")
    return best + (since - pd.Timestamp("2000-01-01")).to_numpy()[which]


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
