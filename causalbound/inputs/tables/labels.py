"""Reading groups, blocks and clusters, from one column or several."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import Note, count, first_few, show
from ...numerics.arrays import Bools, Ints
from .table import Column, Table
from .values import distinct, label_text, too_large_for_ids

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


def read_labels(table: Table, argument: Any, role: str) -> Labels:
    """Number the groups, blocks or clusters that an argument labels.

    12, 12.0 and " 12" are one label. With several columns, each combination is one.
    """
    first, *others = (_read(column) for column in _columns(table, argument, role))
    for other in others:
        codes, found = pd.factorize(first.codes * np.int64(len(other.names)) + other.codes)
        pairs = (divmod(int(key), len(other.names)) for key in found)
        names = [f"{first.names[a]}, {other.names[b]}" for a, b in pairs]
        first = Labels(codes.astype(np.int32), names, first.notes + other.notes)
    return first


def has_label(table: Table, argument: Any, role: str) -> Bools:
    """The rows whose label is neither missing nor blank, in any of its columns."""
    return np.all([distinct(c.values)[0] >= 0 for c in _columns(table, argument, role)], axis=0)


def _columns(table: Table, argument: Any, role: str) -> list[Column]:
    if isinstance(argument, pd.DataFrame):
        return [table.argument(values, role) for _, values in argument.items()]
    rows = (table.source or table).n
    if isinstance(argument, list | tuple) and argument and isinstance(argument[0], str):
        if len(argument) < min(rows, 20):
            return [table.argument(name, role) for name in argument]
        if (
            all(isinstance(name, str) and name in table.frame for name in argument)
            and len(set(argument)) == rows
        ):
            raise ValueError(
                f"{role}={show(argument)} could be columns of data or a label for each row. Pass "
                f"data[{show(argument)}] for the first, or an array for the second."
            )
    return [table.argument(argument, role)]


def _read(column: Column) -> Labels:
    if too_large_for_ids(column.values):
        raise ValueError(
            f"The labels in {column.title} are floats too large to be told apart, so different "
            "ones may have merged. Read them from the file as text or as integers; in Stata, "
            "store them as long or double."
        )
    codes, levels = distinct(column.values)
    column.require(
        codes >= 0,
        "is missing",
        "Fill it in; a unit that stands alone needs a label of its own.",
        values=False,
    )
    merged, names = pd.factorize(np.array([label_text(level) for level in levels], object))
    alike = pd.Series(names, dtype=object).str.casefold().duplicated(keep=False).to_numpy()
    notes = column.notes
    if alike.any():
        text = (
            f"Labels in {column.title} differ only in letter case "
            f"({first_few(names[alike], int(alike.sum()))}) and count as different. "
            "Spell them alike if they are the same."
        )
        notes += (Note(text),)
    blank = [name for name in names if _NO_LABEL.fullmatch(name.casefold())] + _odd_numbers(names)
    if blank:
        rows = int(np.isin(names[merged[codes]], blank).sum())
        text = (
            f"In {column.title}, {first_few(blank, len(blank))} was taken as a label that "
            f"{count(rows, 'row')} share. If it means that the label is missing, fill it in; a "
            "unit that stands alone needs a label of its own. If it is a real label, rename it."
        )
        notes += (Note(text),)
    return Labels(merged[codes].astype(np.int32), list(names), notes)


def _odd_numbers(names: Any) -> list[str]:
    """-1 where no other label is negative, and 99 or 999 where none comes near."""
    codes = [name for name in ("-1", "99", "999", "9999", "99999") if (names == name).any()]
    if not codes or len(names) < 4:
        return []
    others = pd.to_numeric(pd.Series(names[~np.isin(names, codes)]), errors="coerce")
    return [c for c in codes if (others.min() >= 0 if c == "-1" else 1.2 * others.max() < int(c))]
