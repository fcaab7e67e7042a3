"""Reading a column of a few named kinds, such as arms or subgroups."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._messages import Note, first_few, show
from ...numerics.arrays import Bools, Ints
from .labels import column_labels
from .table import Column
from .values import label_text, parse_numbers

MOST = 50


class Categories(NamedTuple):
    """Each row's kind, with the kinds in an order that sorting the rows does not change."""

    code: Ints
    """-1 in the rows that were not read."""
    labels: list[Any]
    """As the user has them: in a categorical's own order, and else sorted."""
    notes: tuple[Note, ...]

    def find(self, label: Any, argument: str) -> int:
        """The code of a label that the user named. 3, 3.0 and "3" are one label."""
        for same in (lambda own: label_text(own) == label_text(label), lambda own: own == label):
            if np.ndim(label) == 0 and (at := [k for k, x in enumerate(self.labels) if same(x)]):
                return at[0]
        hint = ""
        if isinstance(label, str) and label in ("None", "NA", "N/A"):
            hint = " pandas reads that word as missing, unless keep_default_na=False."
        raise ValueError(
            f"{argument} names {show(label)}, which is not one of "
            f"{first_few(self.labels, len(self.labels), 12)}.{hint}"
        )


def read_categories(column: Column, rows: Bools, remedy: str, named: Any = ()) -> Categories:
    """Among ``rows``. ``remedy`` is for too many kinds, and the labels that the user has ``named``
    are known to be real ones."""
    values = column.values[rows]
    labels = column_labels(
        Column(values, column.title, column.index[rows], column.notes), list(map(label_text, named))
    )
    if len(labels.names) > MOST:
        raise ValueError(
            f"There are {len(labels.names):,} different values in {column.title}, past the limit "
            f"of {MOST}. {remedy}"
        )
    examples = values.iloc[np.unique(labels.codes, return_index=True)[1]]
    numbers, is_text = parse_numbers(examples)
    keys: Any = [name.casefold() for name in labels.names] if is_text.any() else numbers
    if isinstance(values.dtype, pd.CategoricalDtype):
        keys = examples.cat.codes.to_numpy()
    order = np.lexsort((labels.names, keys))
    code = np.full(len(rows), -1, np.int8)
    code[rows] = np.argsort(order)[labels.codes]
    return Categories(code, [plain_label(examples.iloc[k]) for k in order], labels.notes)


def plain_label(label: Any) -> Any:
    """A label as one of Python's own values, with 3 for 3.0."""
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, float) and label.is_integer():
        return int(label)
    return label.strip() if isinstance(label, str) else label
