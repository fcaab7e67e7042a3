"""What a column is inside a formula, whatever its dtype: numbers, dates, ordered labels or text."""

from __future__ import annotations

import datetime
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import FALSE, NAN, Note, Refusal, first_few, show, syntax
from ...numerics.arrays import Bools
from ..tables.identity import distinct, identify, key_text, label_key
from ..tables.table import Column
from ..tables.values import has_commas, is_numeric, none_notes, not_numbers, parse_numbers

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d[\d:.+Z-]*)?")
_OTHER_DATE = re.compile(r"\d{1,4}[-/.](\d\d?|[A-Za-z]{3})[-/.]\d{1,4}( .*)?|\d\d?[A-Za-z]{3}\d{4}")
_CODE = re.compile(r"0\d+")
_C, _TO_DATE = syntax("C()", "factor()"), syntax("pd.to_datetime", "as.Date()")

Read = tuple[pd.Series, list[Note]]


def operand(column: Column, used: Bools, strings: set[str], *, as_text: bool) -> Read:
    """A column as an expression reads it, on a plain index.

    ``strings`` are the expression's own. ``as_text`` says that it treats this column as text.
    """
    values = column.values.reset_index(drop=True)
    if is_numeric(values):
        floats = parse_numbers(values)[0]
        if values.dtype.kind in "iu" and (np.abs(floats) >= 2**53).any():
            # Ids this long must stay whole for == and %. Arithmetic makes floats of them.
            return values.astype(object).where(values.notna(), np.nan), []
        return pd.Series(floats), []
    dates = as_dates(values)
    if dates is not None:
        return dates, []
    codes, levels = distinct(values)
    typed = {label_key(string): string for string in sorted(strings) if string == string.strip()}

    def as_typed(level: Any) -> Any:
        respell = typed and isinstance(level, str) and level not in strings
        return typed.get(label_key(level), level) if respell else level

    levels = list(map(as_typed, levels))
    words = {level for level in levels if isinstance(level, str)}
    if not (words and as_text) and not strings & words:
        floats, unreadable = parse_numbers(values)
        unreadable &= used
        if not unreadable.any():
            return pd.Series(floats), none_notes(column)
        mostly_numbers = (~np.isnan(floats) & used).sum() > unreadable.sum()
        if not strings and (mostly_numbers or has_commas(values[unreadable])):
            raise not_numbers(column, unreadable)
    text = pd.Series(np.array([*levels, None], object)[codes], dtype=object)
    if isinstance(values.dtype, pd.CategoricalDtype) and values.dtype.ordered:
        order = [as_typed(v.strip()) if isinstance(v, str) else v for v in values.dtype.categories]
        text = pd.Series(pd.Categorical(text, list(dict.fromkeys(order)), ordered=True))
    return text, []


def covariate(column: Column, used: Bools, *, coded: bool) -> Read:
    """Clean a column that is a covariate by itself. ``coded`` says that it is inside ``C()``."""
    if coded or not is_numeric(column.values):
        column = replace(column, values=_spelled_alike(column.values))
    values = column.values.reset_index(drop=True)
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values, [] if coded else _partly_labelled(column, used)
    if is_numeric(values):
        return operand(column, used, set(), as_text=False)
    dates = as_dates(values)
    if dates is not None:
        return (dates if coded else in_days(dates)), []
    levels = [level for level in distinct(values[used])[1] if level != ""]
    words = [level for level in levels if isinstance(level, str)]
    all_text = bool(words) and len(words) == len(levels)
    if coded or (all_text and all(map(str.isdecimal, words)) and any(map(_CODE.fullmatch, words))):
        numbers = parse_numbers(pd.Series(list(set(levels)), dtype=object))[0]
        numbers = numbers[~np.isnan(numbers)]
        if len(set(numbers)) < len(numbers):
            # As numbers, "1.1" and "1.10" would be one level, and so would long ids.
            codes, keys = identify(values)
            texts = np.array([*map(key_text, keys), None], object)
            return pd.Series(texts[codes], dtype=object), []
        return operand(column, used, {""}, as_text=any(map(_CODE.fullmatch, words)))
    if all_text and are_iso_dates(words):
        stripped = values.where(used).str.strip()
        dates = pd.to_datetime(stripped, errors="coerce", format="ISO8601", utc=True)
        text = f"{column.subject} holds dates, and enters as a number of days."
        return in_days(dates), [Note(text, "dates_as_days", doubt=False)]
    read, notes = operand(column, used, set(), as_text=False)
    name = show(column.values.name)
    if all_text and all(map(_OTHER_DATE.fullmatch, words)) and not is_numeric(read):
        text = (
            f"{column.subject} looks like dates, but is text, so each day is a level of its own. "
            f"Convert it with {_TO_DATE} for a trend, or put {name} inside {_C} to confirm."
        )
        notes.append(Note(text, "covariate_type"))
    elif all_text and len(words) > 2 and all(map(str.isdecimal, words)):
        text = (
            f"{column.subject} is text that holds whole numbers, and enters as one slope. If "
            f"they are codes, put {name} inside {_C}; if they are amounts, convert it to numbers."
        )
        notes.append(Note(text, "covariate_type"))
    return read, notes


def _spelled_alike(values: pd.Series) -> pd.Series:
    """With each label stored as it is in its first row, so that it makes one level."""
    if values.dtype.kind not in "OfU":
        return values
    stored = values.drop_duplicates().dropna()
    if len(identify(stored)[1]) == len(stored):
        return values
    codes = identify(values)[0]
    present, first = np.unique(codes, return_index=True)
    rows = np.where(codes < 0, np.arange(len(codes)), first[np.searchsorted(present, codes)])
    return values.iloc[rows].set_axis(values.index)


def as_dates(values: pd.Series) -> pd.Series | None:
    """Dates, times or durations in NumPy's types; ``None`` for anything else."""
    if isinstance(values.dtype, pd.PeriodDtype):
        return values.dt.to_timestamp()
    if isinstance(values.dtype, pd.ArrowDtype | pd.CategoricalDtype):
        inner = getattr(values.dtype, "categories", values).dtype
        values = values.astype(object) if inner.kind in "mM" else values
    if values.dtype.kind in "mM":
        return values
    if values.dtype != object or not values.notna().any():
        return None
    first = values.iloc[int(values.notna().argmax())]
    if not isinstance(first, datetime.date | datetime.timedelta):
        return None
    if isinstance(first, datetime.timedelta):
        return pd.to_timedelta(values)
    # The cache would take the repeated hour of a clock change for the first.
    return pd.to_datetime(values, cache=False)


def in_days(values: Any) -> Any:
    """Dates and durations as numbers; anything else as it is."""
    if not isinstance(values, pd.Series) or values.dtype.kind not in "mM":
        return values
    return (values - values.min()) / pd.Timedelta(days=1)


def are_iso_dates(words: Any) -> bool:
    """Text such as 2024-01-31, whose alphabetical order is that of time."""
    return all(isinstance(word, str) and _ISO_DATE.fullmatch(word) for word in words)


def _partly_labelled(column: Column, used: Bools) -> list[Note]:
    """Stata files give a categorical for a numeric column in which any one value has a label."""
    levels = distinct(column.values[used])[1]
    words = [level for level in levels if isinstance(level, str)]
    if len(words) in (0, len(levels)):
        return []
    text = (
        f"{column.subject} mixes numbers with the labels {first_few(words, len(words))}. For a "
        f"slope, read a Stata or SPSS file with convert_categoricals={FALSE}, and set codes for "
        f"missing values to {NAN}. For a level for each value, put it inside {_C}."
    )
    if len(levels) > 2 * len(words):
        raise Refusal(text)
    return [Note(f"{text} It was taken as levels.", "covariate_type")]
