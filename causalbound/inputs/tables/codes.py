"""Numbers that stand for "no answer", such as -99, among real ones."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable

import numpy as np

from ..._messages import NAN, Note, count, first_few, show
from ...numerics.arrays import Bools, Floats, Ints
from .table import Table
from .values import is_numeric, parse_numbers

_NINES = 10 ** np.arange(2, 10) - 1
_WIDE = np.concatenate([*(_NINES - k for k in range(4)), *(_NINES // 9 * k for k in (6, 7, 8))])
_HIGH = np.concatenate([[7, 8, 9, 9.99, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99], _WIDE])
_LOW = -np.append(_HIGH, 1)
_SELDOM = 0.15
"""The most of the rows that -1 can have, and still be doubted beside 0."""
_AS_CATEGORY = r"\b(C|factor|as\.factor|as_factor|ordered)\(\s*`?{}\b"


def code_cause(name: Hashable) -> str:
    """The cause that gives a column one warning, however its code was found."""
    return f"a code in {name}"


def code_notes(table: Table, names: Iterable[Hashable], formula: str, used: Bools) -> list[Note]:
    """Warn of codes such as -99 in the columns behind the outcome and the covariates. A code that
    the formula mentions is one that it deals with, and a column that it makes a category of holds
    no numbers."""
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
                f'for no answer, set it to {NAN}; then pass missing="drop" for an outcome, or fill '
                "in a covariate. If it is a real value, the result stands."
            )
            notes.append(Note(text, "no_answer_code", cause=code_cause(name)))
    return notes


def may_be_coded(low: float, high: float) -> bool:
    """Whether either end of a column is one of the usual codes."""
    # Single precision turns 999.9 into 999.9000244.
    ends = np.round([low, high], 3)
    return bool(-9 <= ends[0] <= -1 or ends[0] in _LOW or ends[1] in _HIGH)


def _codes(values: Floats, known: set[float]) -> str | None:
    """A usual code is doubted if the other values are never negative and it is, or if it lies far
    from them."""
    if not may_be_coded(values.min(initial=0), values.max(initial=0)):
        return None
    distinct, rows = np.unique(values, return_counts=True)
    coded = np.isin(np.round(distinct, 3), np.append(_LOW, _HIGH)) | _reasons(distinct, rows)
    inner = np.flatnonzero(~coded)
    # Two values, such as -1 and 1, are a coding of their own.
    if len(inner) < 2:
        return None
    first, last = inner[0], inner[-1]
    while last + 1 < len(rows) and not _far(distinct, rows, last + 1, last, first):
        last += 1
    if distinct[first] < 0:
        while first > 0 and not _far(distinct, rows, first - 1, first, last):
            first -= 1
    elif distinct[first] == 0 and (values == -1).mean() > _SELDOM:
        first -= 1
    else:
        first = np.searchsorted(distinct, 0)
    low, high = distinct[first], distinct[last]
    doubted = ((distinct < low) | (distinct > high)) & ~np.isin(np.abs(distinct), list(known))
    if not doubted.any():
        return None
    return (
        f"{first_few(map(_plain, distinct[doubted]), int(doubted.sum()))} in "
        f"{count(rows[doubted].sum(), 'row')}, and otherwise runs from {low:.6g} to {high:.6g}"
    )


def _far(distinct: Floats, rows: Ints, code: int, near: int, other: int) -> bool:
    """Whether a value lies further from the rest than they do from one another; for one row alone,
    or a single digit, much further. A digit is also far past a scale that ends abruptly."""
    step = abs(distinct[code] - distinct[near])
    gap = step / abs(distinct[near] - distinct[other])
    if abs(distinct[code]) >= 10:
        return bool(gap > (1 if rows[code] > 1 else 3))
    abrupt = rows[near] >= max(10, 0.05 * rows.sum()) and abs(near - other) < 7
    whole = distinct[near] % 1 == 0 and abs(distinct[near] - distinct[other]) == abs(near - other)
    return bool(gap > 3 or (abrupt and step >= 2 and whole))


def _reasons(distinct: Floats, rows: Ints) -> Bools:
    """-1, -2 and so on, as some surveys number their reasons for no answer. Real negative values
    would thin out, and not fall off a cliff below 0."""
    negative = distinct < 0
    counts = rows[negative]
    if not (len(counts) and np.isin(distinct[negative], -np.arange(1, 10)).all()):
        return np.zeros(len(rows), bool)
    level = counts[0] >= max(3, counts.max() / 3)
    cliff = distinct[-1] >= 0 and rows[len(counts)] > 4 * counts.max()
    return negative & level & cliff & (counts.sum() < _SELDOM * rows.sum())


def _plain(code: float) -> float:
    return int(code) if code % 1 == 0 else round(float(code), 3)
