"""Reading a column as numbers, as yes or no, or as labels."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from .._arrays import Bools, Floats, Ints
from .._messages import Note, first_few, show
from .table import Column, Table

_NO_NUMBER = frozenset({"", ".", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"})
_YES = frozenset({"yes", "true", "treated", "treatment"})
_NO = frozenset({"no", "false", "control", "untreated"})
_COMMA_NUMBER = re.compile(r"[-+]?[\d. ]*,\d[\d,.]*")


def distinct(values: pd.Series) -> tuple[Ints, list[Any]]:
    """Codes and distinct values, with text stripped. Missing and blank values have code -1."""
    codes, found = pd.factorize(values)
    levels = [v.strip() if isinstance(v, str) else v for v in np.asarray(found)]
    blank = np.array([*(isinstance(v, str) and not v for v in levels), True])
    return np.where(blank[codes], -1, codes), levels


def is_numeric(values: pd.Series) -> bool:
    dtype = values.dtype
    return (types.is_numeric_dtype(dtype) or types.is_bool_dtype(dtype)) and not (
        types.is_complex_dtype(dtype) or isinstance(dtype, pd.CategoricalDtype)
    )


def parse_numbers(values: pd.Series) -> tuple[Floats, Bools]:
    """The values as floats (NaN where missing), and which of them are not numbers at all."""
    if is_numeric(values):
        floats = values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        if getattr(values.dtype, "numpy_dtype", values.dtype) == np.float32:
            floats = _as_typed(floats)
        return floats, np.zeros(len(values), bool)
    codes, levels = distinct(values)
    parsed = [*map(_number, levels), np.nan]
    unreadable = np.array([number is None for number in parsed])
    return np.array(parsed, float)[codes], unreadable[codes]


def has_commas(values: pd.Series) -> bool:
    return any(isinstance(v, str) and _COMMA_NUMBER.fullmatch(v.strip()) for v in values.iloc[:100])


def numbers(column: Column, used: Bools | None = None, *, missing: str | None = None) -> Floats:
    """Finite floats in the ``used`` rows.

    ``missing`` is the remedy for a missing value; without one, such a value stays NaN.
    """
    floats, unreadable = parse_numbers(column.values)
    skip = np.False_ if used is None else ~used
    if (unreadable & ~skip).any():
        raise not_numbers(column, unreadable & ~skip)
    column.require(
        ~np.isinf(floats) | skip,
        "is infinite",
        "Correct it; a division by zero is the usual cause.",
    )
    if missing:
        column.require(~np.isnan(floats) | skip, "is missing", missing, values=False)
    return floats


def not_numbers(column: Column, rows: Bools) -> ValueError:
    if has_commas(column.values[rows]):
        remedy = (
            "If these are decimal commas, read the file with decimal=','; if they separate "
            "thousands, with thousands=','."
        )
    else:
        remedy = "Convert it to numbers, with NaN for a missing value."
    return column.error("is not a number", rows, remedy)


def yes_or_no(column: Column, *, missing: str, other: str) -> Bools:
    """0/1, booleans, yes/no or treated/control. ``missing`` and ``other`` are the remedies."""
    if is_numeric(column.values):
        floats = column.values.to_numpy(dtype=float, na_value=np.nan)
    else:
        codes, levels = distinct(column.values)
        floats = np.array([*map(_answer, levels), np.nan])[codes]
    column.require(~np.isnan(floats), "is missing", missing, values=False)
    fine = (floats == 0) | (floats == 1)
    if not fine.all():
        found = pd.unique(column.values)
        odd = column.values.iloc[int(np.argmin(fine))]
        remedy = f"Its values are {first_few(found, len(found))}. " + other.replace("{}", show(odd))
        raise column.error(
            "is not 0/1, true/false, yes/no or treated/control", ~fine, remedy, values=False
        )
    return floats == 1


def is_answer(word: str) -> bool:
    """Whether a word by itself says treated or control."""
    return word.strip().casefold() in _YES | _NO


def labels(table: Table, argument: Any, role: str) -> tuple[Ints, list[str]]:
    """A code for each row, and the name of each code. 12, 12.0 and " 12" are one label."""
    column = table.argument(argument, role)
    codes, levels = distinct(column.values)
    column.require(
        codes >= 0,
        "is missing",
        "Fill it in; a unit that stands alone needs a label of its own.",
        values=False,
    )
    merged, names = pd.factorize(np.array([label_text(level) for level in levels], object))
    alike = pd.Series(names, dtype=object).str.casefold().duplicated(keep=False).to_numpy()
    if alike.any():
        table.notes.append(
            Note(
                f"Labels in {column.title} differ only in letter case "
                f"({first_few(names[alike], int(alike.sum()))}) and count as different. "
                "Spell them alike if they are the same."
            )
        )
    return merged[codes].astype(np.int32), list(names)


def label_text(value: Any) -> str:
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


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
    if word in _YES or word in _NO:
        return float(word in _YES)
    # "none" may well be the name of an arm, so it is not taken as missing.
    number = None if word == "none" else _number(value)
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
