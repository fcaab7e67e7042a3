"""Numbers that stand for "no answer", such as -99, among real ones."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats
from .._messages import Note, count, first_few

_NINES = np.array([9, 99, 999, 9999, 99999, 999999])
_WIDE = np.concatenate([_NINES[1:] - 1, _NINES[1:] - 2, _NINES[1:] // 9 * 8, _NINES[1:] // 9 * 7])
_HIGH = np.concatenate([_NINES[1:], _WIDE])
_LOW = -np.concatenate([[1, 7, 8], _NINES, _WIDE])


def code_notes(values: Floats, title: str, remedy: str) -> list[Note]:
    """A usual code is doubted if the other values are never negative and it is, or if it lies
    further from them than they do from one another."""
    low, high = values.min(), values.max()
    if low not in _LOW and high not in _HIGH:
        return []
    distinct = np.unique(values)
    coded = np.isin(distinct, _LOW) | np.isin(distinct, _HIGH)
    rest = distinct[~coded]
    # Two values, such as -1 and 1, are a coding of their own.
    if len(rest) < 2:
        return []
    far = (distinct < rest[0] - np.ptp(rest)) | (distinct > rest[-1] + np.ptp(rest))
    codes = distinct[coded & (far | ((distinct < 0) & (rest[0] >= 0)))]
    if len(codes) == 0:
        return []
    text = (
        f"{title[0].upper()}{title[1:]} is {first_few(codes.astype(int), len(codes))} in "
        f"{count(np.isin(values, codes).sum(), 'row')}, and otherwise runs from {rest[0]:.6g} to "
        f"{rest[-1]:.6g}. That was used as a number. If it is a code for no answer, {remedy}"
    )
    return [Note(text)]
