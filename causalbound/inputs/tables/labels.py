"""Reading groups, blocks and clusters, from one column or several."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import Note, Refusal, count, first_few, show, syntax
from ...numerics.arrays import Bools, Ints
from .identity import (
    distinct,
    identify,
    key_text,
    locate,
    padded_twins,
    rounded_twins,
    too_large_for_ids,
    zones,
)
from .table import Column, Table

LOCALIZE = syntax(".dt.tz_localize()", 'as.POSIXct(..., tz = "Europe/Paris")')
_NO_LABEL = re.compile(
    r"[(<\[]?(#?n/?a|nan|null|none|missing|unknown|not set|blank)[)>\]]?|\.[.a-z]?|--?|\?|-9{1,4}"
)


@dataclass(frozen=True)
class Labels:
    """Which group, block or cluster each row is in, as codes with their names."""

    codes: Ints
    """For each row, numbered in order of appearance."""
    names: list[str]
    notes: tuple[Note, ...] = ()
    keys: Sequence[Any] = ()
    """What each label is, if they come from one column."""


def read_labels(table: Table, argument: Any, role: str) -> Labels:
    """Number the groups, blocks or clusters that an argument labels.

    With several columns, each combination is one.
    """
    first, *others = (column_labels(column) for column in label_columns(table, argument, role))
    for other in others:
        codes, found = pd.factorize(first.codes * np.int64(len(other.names)) + other.codes)
        pairs = (divmod(int(key), len(other.names)) for key in found)
        names = [f"{first.names[a]}, {other.names[b]}" for a, b in pairs]
        first = Labels(codes.astype(np.int32), names, first.notes + other.notes)
    return first


def has_label(table: Table, argument: Any, role: str) -> Bools:
    """The rows whose label is neither missing nor blank, in any of its columns."""
    columns = label_columns(table, argument, role)
    return np.all([distinct(column.values)[0] >= 0 for column in columns], axis=0)


def label_columns(table: Table, argument: Any, role: str) -> list[Column]:
    """The one column, or the several, that an argument names or holds."""
    if isinstance(argument, pd.DataFrame):
        return [table.argument(values, role) for _, values in argument.items()]
    rows = (table.source or table).n
    if isinstance(argument, list | tuple) and argument and isinstance(argument[0], str):
        if len(argument) < min(rows, 20):
            return [table.argument(name, role) for name in argument]
        columns = all(isinstance(name, str) and name in table.frame for name in argument)
        if columns and len(set(argument)) == rows:
            raise Refusal(
                f"{role}={show(argument)} could be columns of data or a label for each row. Pass "
                f"data[{show(argument)}] for the first, or an array for the second."
            )
    return [table.argument(argument, role)]


def column_labels(column: Column, real: Sequence[Any] = ()) -> Labels:
    """The labels of one column. Those named as ``real`` are not doubted."""
    if too_large_for_ids(column.values):
        raise Refusal(
            f"The labels in {column.title} are floats too large to be told apart, so different "
            "ones may have merged. Read them from the file as text or as integers; in Stata, "
            "store them as long or double."
        )
    codes, keys = identify(column.values)
    remedy = "Fill it in; a unit that stands alone needs a label of its own."
    column.require(codes >= 0, "is missing", remedy, values=False)
    names, notes = np.array(list(map(key_text, keys)), object), column.notes
    if column.values.dtype.kind not in "iu":
        notes += twin_notes(keys, column.title)
    blank = [name for name in names if _NO_LABEL.fullmatch(name.casefold())] + _odd_numbers(names)
    named = locate(real, blank, column.title)
    blank = [name for k, name in enumerate(blank) if k not in named]
    if blank:
        rows = int(np.isin(names[codes], blank).sum())
        text = (
            f"In {column.title}, {first_few(blank, len(blank))} was taken as a label that "
            f"{count(rows, 'row')} share. If it means that the label is missing, fill it in; a "
            "unit that stands alone needs a label of its own. If it is a real label, rename it."
        )
        notes += (Note(text, "missing_label"),)
    return Labels(codes.astype(np.int32), list(names), notes, keys)


def mixed_zones(title: str) -> Refusal:
    """The error for a column of moments of which only some have a time zone."""
    return Refusal(
        f"Some times in {title} have a time zone and others have none, so those could be in UTC "
        f"or on the local clock. Give them all a zone, with {LOCALIZE}."
    )


def twin_notes(keys: list[Any], title: str) -> tuple[Note, ...]:
    """Refuse, or warn of, different labels that may be meant as one."""
    if len(zones(keys)) > 1:
        raise mixed_zones(title)
    if twins := rounded_twins(keys):
        raise Refusal(
            f"In {title}, {show(twins[0])} and {show(twins[1])} differ only by rounding, and could "
            "be one label or two. If they are one, round the column, as with .round(6). If they "
            "are two, give them names."
        )
    words = pd.Series([key for key in keys if type(key) is str], dtype=object)
    alike = words[words.str.casefold().duplicated(keep=False)]
    notes: tuple[Note, ...] = ()
    if len(alike):
        text = (
            f"Labels in {title} differ only in letter case ({first_few(alike, len(alike))}) and "
            "count as different. Spell them alike if they are the same."
        )
        notes += (Note(text, "spelling"),)
    if len(words) and (twins := padded_twins(keys)):
        text = (
            f"Labels in {title} are the same as numbers ({first_few(map(key_text, twins), 2)}), "
            "but count as different codes. If they are the same, convert the column with "
            f"{syntax('pd.to_numeric', 'as.numeric()')}. If not, the result stands."
        )
        notes += (Note(text, "spelling"),)
    return notes


def _odd_numbers(names: Any) -> list[str]:
    """-1 where no other label is negative, and 99 or 999 where none comes near."""
    codes = [name for name in ("-1", "99", "999", "9999", "99999") if (names == name).any()]
    if not codes or len(names) < 4:
        return []
    others = pd.to_numeric(pd.Series(names[~np.isin(names, codes)]), errors="coerce")
    return [c for c in codes if (others.min() >= 0 if c == "-1" else 1.2 * others.max() < int(c))]
