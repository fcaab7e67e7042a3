"""Reading a column as numbers, or as yes or no."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ..._messages import FALSE, NAN, Note, Refusal, first_few, syntax
from ...numerics.arrays import Bools, Floats
from .identity import distinct
from .table import Column

_NO_NUMBER = frozenset({"", ".", "na", "n/a", "#n/a", "nan", "null", "<na>"})
YES_OR_NO = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}
_ARMS = {"treated": 1.0, "treatment": 1.0, "intervention": 1.0, "control": 0.0, "untreated": 0.0}
_ANSWERS = YES_OR_NO | _ARMS
_DECIMAL = syntax("decimal=','", 'dec = ","')
_THOUSANDS = syntax("thousands=','", "readr::parse_number()")
_COMMA_NUMBER = re.compile(r"[-+]?[\d. ]*,\d[\d,.]*")


def is_numeric(values: pd.Series) -> bool:
    """Whether the dtype is one of real numbers or booleans. A categorical's never is."""
    dtype = values.dtype
    if types.is_complex_dtype(dtype) or isinstance(dtype, pd.CategoricalDtype):
        return False
    return types.is_numeric_dtype(dtype) or types.is_bool_dtype(dtype)


def parse_numbers(values: pd.Series) -> tuple[Floats, Bools]:
    """The values as floats (NaN where missing), and which of them are not numbers at all."""
    if is_numeric(values):
        floats = values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        if getattr(values.dtype, "numpy_dtype", values.dtype) == np.float32:
            floats = _as_typed(floats)
        return floats, np.zeros(len(values), bool)
    codes, levels = distinct(values)
    parsed = [*map(_number, levels), np.nan]
    if _is_plain_text(values, levels):
        parsed[:-1] = [np.nan if _is_none(v) else x for v, x in zip(levels, parsed, strict=False)]
    unreadable = np.array([number is None for number in parsed])
    return np.array(parsed, float)[codes], unreadable[codes]


def none_notes(column: Column) -> list[Note]:
    """Warn that "None" was read as missing: Python prints it for that, but people mean 0."""
    levels = [] if is_numeric(column.values) else distinct(column.values)[1]
    if not (_is_plain_text(column.values, levels) and any(map(_is_none, levels))):
        return []
    text = f"'None' in {column.title} was read as missing. If it means 0, write 0."
    return [Note(text, "none_as_missing")]


def _is_none(value: Any) -> bool:
    return isinstance(value, str) and value.casefold() == "none"


def _is_plain_text(values: pd.Series, levels: list[Any]) -> bool:
    """Text throughout. Among numbers, or in a categorical, a word is the label of some value."""
    labelled = isinstance(values.dtype, pd.CategoricalDtype)
    return not labelled and all(isinstance(v, str) for v in levels)


def answers_as_numbers(column: Column, used: Bools) -> Column:
    """1 and 0 in place of yes and no, if the ``used`` rows hold nothing else."""
    if is_numeric(column.values):
        return column
    codes, levels = distinct(column.values)
    known = dict.fromkeys(_NO_NUMBER, np.nan) | YES_OR_NO
    floats = np.array([*(known.get(str(v).casefold(), -1) for v in levels), np.nan])[codes]
    return column if (floats[used] == -1).any() else replace(column, values=pd.Series(floats))


def has_commas(values: pd.Series) -> bool:
    """Whether the first values include numbers written with commas, such as "1,5"."""
    return any(isinstance(v, str) and _COMMA_NUMBER.fullmatch(v.strip()) for v in values.iloc[:100])


def numbers(column: Column, used: Bools | None = None, *, missing: str | None = None) -> Floats:
    """Finite floats in the ``used`` rows.

    ``missing`` is the remedy for a missing value; without one, such a value stays NaN.
    """
    floats, unreadable = parse_numbers(column.values)
    skip = np.False_ if used is None else ~used
    if (unreadable & ~skip).any():
        raise not_numbers(column, unreadable & ~skip)
    remedy = "Correct it; a division by zero is the usual cause."
    column.require(~np.isinf(floats) | skip, "is infinite", remedy)
    if missing and (gaps := np.isnan(floats) & ~skip).any():
        remedy = " ".join([*none_notes(column), missing])
        raise column.error("is missing", gaps, remedy, values=False)
    return floats


def not_numbers(column: Column, rows: Bools) -> Refusal:
    """The error for rows that are not numbers, with a remedy for the likeliest cause."""
    if has_commas(column.values[rows]):
        remedy = (
            f"If these are decimal commas, read the file with {_DECIMAL}; if they separate "
            f"thousands, with {_THOUSANDS}."
        )
    elif isinstance(column.values.dtype, pd.CategoricalDtype):
        remedy = (
            "If that is the label of a value, the number behind it is needed: read a Stata or SPSS "
            f"file with convert_categoricals={FALSE}, or replace the label."
        )
    else:
        remedy = f"Convert it to numbers, with {NAN} for a missing value."
    return column.error("is not a number", rows, remedy)


def answers(column: Column) -> Floats:
    """1 for yes or treated, 0 for no or control, NaN if missing, and anything else otherwise."""
    if is_numeric(column.values):
        return column.values.to_numpy(dtype=float, na_value=np.nan)
    codes, levels = distinct(column.values)
    floats = np.array([*map(_answer, levels), np.nan])
    words = [str(level).casefold() for level in levels]
    if "intervention" in words and {"treatment", "treated"} & set(words):
        # These may well be two different arms.
        floats[:-1][np.array(words) == "intervention"] = -1
    return floats[codes]


def yes_or_no(column: Column, *, missing: str, other: str) -> Bools:
    """Read a column as booleans. ``missing`` and ``other`` are the remedies for such values."""
    floats = answers(column)
    column.require(~np.isnan(floats), "is missing", missing, values=False)
    fine = (floats == 0) | (floats == 1)
    if not fine.all():
        found = pd.unique(column.values)
        remedy = f"Its values are {first_few(found, len(found))}. {other}"
        problem = "is not 0/1, true/false, yes/no or treated/control"
        raise column.error(problem, ~fine, remedy, values=False)
    return floats == 1


def is_answer(word: str) -> bool:
    """Whether a word by itself says treated or control."""
    return word.strip().casefold() in _ANSWERS


def _number(value: Any) -> float | None:
    if isinstance(value, str):
        word = value.casefold()
        if word in _NO_NUMBER:
            return np.nan
        if word in ("true", "false"):
            return float(word == "true")
        if "_" in word:
            return None
    if isinstance(value, np.datetime64 | np.timedelta64 | complex):
        return None
    try:
        return float(str(value) if isinstance(value, np.float32) else value)
    except (TypeError, ValueError):
        return None


def _answer(value: Any) -> float:
    word = str(value).casefold()
    if word in _ANSWERS:
        return _ANSWERS[word]
    number = _number(value)
    return -1.0 if number is None else number


def _as_typed(floats: Floats) -> Floats:
    """Restore the short decimals behind float32 values, so that ties stay ties."""
    with np.errstate(all="ignore"):
        magnitude = np.floor(np.log10(np.abs(floats)))
        restored = floats
        for digits in (7, 6):
            scale = 10.0 ** np.maximum(digits - 1 - magnitude, 0)
            short = np.round(floats * scale) / scale
            restored = np.where(short.astype(np.float32) == floats, short, restored)
    return restored
