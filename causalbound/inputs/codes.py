"""Numbers that stand for "no answer", such as -99, among real ones."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable

import numpy as np

from .._arrays import Bools, Floats
from .._messages import Note, count, first_few, show
from .table import Table
from .values import is_numeric, parse_numbers

_NINES = np.array([9, 99, 999, 9999, 99999, 999999])
_WIDE = np.concatenate([_NINES[1:] - 1, _NINES[1:] - 2, _NINES[1:] // 9 * 8, _NINES[1:] // 9 * 7])
_HIGH = np.concatenate([_NINES, _WIDE])
_LOW = -np.concatenate([[1, 7, 8], _NINES, _WIDE])
_AS_CATEGORY = r"\b(C|factor|as\.factor|as_factor|ordered)\(\s*`?{}\b"


def code_notes(table: Table, names: Iterable[Hashable], formula: str, used: Bools) -> list[Note]:
    """For the columns behind the outcome and the covariates. A code that the formula mentions is
    one that it deals with, and a column that it makes a category of holds no numbers."""
    notes, typed = [], {abs(float(x)) for x in re.findall(r"(?<![\w.])\d+(?![\w.])", formula)}
    for name in sorted(names, key=str):
        values = table.column(name).values
        if re.search(_AS_CATEGORY.format(re.escape(str(name))), formula):
            continue
        if not is_numeric(values) and not np.isfinite(parse_numbers(values.iloc[:50])[0]).any():
            continue
        floats = parse_numbers(values)[0]
        found = _codes(floats[used & np.isfinite(floats)], typed - {1})
        if found:
            text = (
                f"The column {show(name)} is {found}. That was used as a number. If it is a code "
                'for no answer, set it to NaN; then pass missing="drop" for an outcome, or fill in '
                "a covariate."
            )
            notes.append(Note(text))
    return notes


def _codes(values: Floats, known: set[float]) -> str | None:
    """A usual code is doubted if the other values are never negative and it is, or if it lies
    further from them than they do from one another. One row alone must lie much further."""
    if len(values) == 0 or (values.min() not in _LOW and values.max() not in _HIGH):
        return None
    distinct, rows = np.unique(values, return_counts=True)
    coded = np.isin(distinct, _LOW) | np.isin(distinct, _HIGH)
    inner = np.flatnonzero(~coded)
    # Two values, such as -1 and 1, are a coding of their own.
    if len(inner) < 2:
        return None
    low, high = distinct[inner[0]], distinct[inner[-1]]
    gap = np.maximum(low - distinct, distinct - high) / (high - low)
    far = gap > np.where((rows > 1) & (distinct != 9), 1, 3)
    # So are -1, 0 and 1, where the first is common.
    scale = (low, high) == (0, 1) and (values == -1).mean() > 0.15
    doubted = coded & (far | ((distinct < 0) & (low >= 0) & ~(scale & (distinct == -1))))
    doubted &= ~np.isin(np.abs(distinct), list(known))
    if not doubted.any():
        return None
    return (
        f"{first_few(distinct[doubted].astype(int), int(doubted.sum()))} in "
        f"{count(rows[doubted].sum(), 'row')}, and otherwise runs from {low:.6g} to {high:.6g}"
    )
