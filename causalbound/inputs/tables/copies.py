"""Rows that are copies of others, as after a merge on a key that repeats."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ..._messages import Note, count, first_few, show, syntax
from ...numerics.arrays import probe
from .frames import is_unique
from .table import Table
from .values import is_numeric

_UNIQUE = syntax("drop_duplicates()", "unique()")
_FEWEST_DISTINCT = 20
_TOO_MANY_FOR_CHANCE = 5
_ROW_NUMBERS = ("index", "level_0", "Unnamed: 0")
_UNIT_ID = re.compile(
    r"[pu]?id|(?:unit|user|person|subject|patient|participant|respondent|child|student|customer)"
    r"(?:[_.]?id)?",
    re.IGNORECASE,
)


def copy_notes(table: Table, *, planning: bool = False) -> list[Note]:
    """Warn of repeated rows or units, which would make intervals too narrow. A table for
    ``planning`` may give all of a village's rows one guess, so there only an id can show a copy."""
    return _units(table) if planning else _whole_rows(table) or _units(table)


def _units(table: Table) -> list[Note]:
    """For ids that repeat with all that the formula uses."""
    frame, names = table.frame, table.frame.columns.tolist()
    used = [name for name in names if name in table.formula_columns]
    for place, name in enumerate(names):
        if name in used or not _UNIT_ID.fullmatch(str(name)):
            continue
        ids = frame[name]
        if ids.ndim > 1 or not _variety(ids.iloc[:1000]) or table.is_unique(place):
            continue
        shared = frame.loc[(ids.duplicated(keep=False) & ids.notna()).to_numpy(), [name, *used]]
        repeats = int(shared[name].duplicated().sum())
        if repeats >= _TOO_MANY_FOR_CHANCE and shared.duplicated().sum() == repeats:
            text = (
                f"{count(repeats, 'row')} repeat an earlier {show(name)}, with the same outcome "
                "and treatment, as after a merge with a table of visits. Each counts as a unit of "
                "its own, which makes intervals too narrow. Keep one row for each unit."
            )
            return [Note(text, "repeated_rows")]
    return []


def _whole_rows(table: Table) -> list[Note]:
    """Honest rows can be alike, as with a 0/1 outcome and little else. So copies are doubted only
    if some column would tell all rows apart without them, or if every row has some."""
    frame = table.frame
    sample = frame if len(frame) <= 1000 else frame.iloc[probe(len(frame), 1000)]
    variety = {}
    for k, (name, values) in enumerate(sample.items()):
        variety[k] = _variety(values)
        if variety[k] == len(frame) and name not in _ROW_NUMBERS:
            return []
    usable = [k for k in variety if variety[k] and frame.columns[k] not in _ROW_NUMBERS]
    if not usable:
        return []
    key = max(usable, key=variety.__getitem__)
    if variety[key] < max(_FEWEST_DISTINCT, len(sample) / 20) or table.is_unique(key):
        return []
    suspects = np.flatnonzero(frame.iloc[:, key].duplicated(keep=False))
    rows = pd.util.hash_pandas_object(frame.iloc[suspects, usable], index=False)
    copies = suspects[rows.duplicated().to_numpy()]
    if len(copies) == 0:
        return []
    distinct = np.delete(np.arange(len(frame)), copies)
    telling = [
        k for k in usable if 2 * variety[k] > variety[key] and is_unique(frame.iloc[distinct, k])
    ]
    # A measured outcome has a tie now and then.
    named = any(frame.columns[k] not in table.formula_columns for k in telling)
    telling = [k for k in telling if not _crowded(frame.iloc[distinct, k])]
    everyone = len(suspects) == len(frame) and np.gcd.reduce(rows.value_counts().to_numpy()) > 1
    if not (everyone or named or (telling and len(copies) >= _TOO_MANY_FOR_CHANCE)):
        return []
    text = (
        f"data has {count(len(copies), 'row')} that repeat an earlier one in every column (rows "
        f"{first_few(table.index[copies[:5]], len(copies))}). Each counts as a unit of its own, "
        "which makes intervals too narrow. If they come from a merge, remove them with "
        f"{_UNIQUE}. If they are different units, add a column of ids."
    )
    return [Note(text, "repeated_rows")]


def _crowded(values: pd.Series) -> bool:
    """Whether these are counts that fill so much of their range that ties are to be expected."""
    if not is_numeric(values):
        return False
    floats = values.to_numpy(float, na_value=np.nan)
    return bool((floats % 1 == 0).all() and 10 * len(floats) > np.ptp(floats))


def _variety(values: pd.Series) -> int:
    """The number of distinct values; 0 for a column of lists or shapes."""
    if not is_numeric(values) and not all(map(pd.api.types.is_scalar, values.iloc[:20])):
        return 0
    try:
        return values.nunique(dropna=False)
    except TypeError:
        return 0
