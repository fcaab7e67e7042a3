"""Reading a column of a few named kinds, such as arms or subgroups."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._messages import Note, Refusal, first_few, show, syntax
from ...numerics.arrays import Bools, Ints
from .identity import distinct, locate, plain_label
from .labels import column_labels
from .table import Column
from .values import parse_numbers

MOST = 50
READ_AS_MISSING = "None", "NA", "N/A"
READ_AGAIN = 'read it again with na.strings = ""'


class Categories(NamedTuple):
    """Each row's kind, with the kinds in an order that sorting the rows does not change."""

    code: Ints
    """-1 in the rows that were not read."""
    labels: list[Any]
    """As the user has them: in a categorical's own order, and else sorted."""
    notes: tuple[Note, ...]

    def find(self, label: Any, argument: str) -> int:
        """The code of a label that the user named. 3, 3.0 and "3" are one label."""
        if np.ndim(label) == 0 and (at := locate([label], self.labels, argument)[0]) >= 0:
            return at
        hint = ""
        if isinstance(label, str) and label in READ_AS_MISSING:
            hint = syntax(
                " pandas reads that word as missing, unless keep_default_na=False.",
                f" If that word was read from the file as missing, {READ_AGAIN}.",
            )
        raise Refusal(
            f"{argument} names {show(label)}, which is not one of "
            f"{first_few(self.labels, len(self.labels), 12)}.{hint}"
        )


def read_categories(column: Column, rows: Bools, remedy: str, named: Any = ()) -> Categories:
    """Among ``rows``. ``remedy`` is for too many kinds, and the labels that the user has ``named``
    are known to be real ones."""
    values = column.values[rows]
    labels = column_labels(Column(values, column.title, column.index[rows], column.notes), named)
    if len(labels.names) > MOST:
        raise Refusal(
            f"There are {len(labels.names):,} different values in {column.title}, past the limit "
            f"of {MOST}. {remedy}"
        )
    examples = _examples(values, labels.codes)
    numbers, is_text = parse_numbers(examples)
    keys: Any = [name.casefold() for name in labels.names] if is_text.any() else numbers
    if isinstance(values.dtype, pd.CategoricalDtype):
        keys = examples.cat.codes.to_numpy()
    order = np.lexsort((labels.names, keys))
    code = np.full(len(rows), -1, np.int8)
    code[rows] = np.argsort(order)[labels.codes]
    return Categories(code, [plain_label(examples.iloc[k]) for k in order], labels.notes)


def _examples(values: pd.Series, codes: Ints) -> pd.Series:
    """A value for each code. Of several spellings, such as "1" and "1.0", it is the shortest."""
    first = np.flatnonzero(~pd.Index(distinct(values)[0]).duplicated())
    spelled = [repr(plain_label(value)) for value in values.iloc[first]]
    first = first[np.lexsort((spelled, list(map(len, spelled))))]
    return values.iloc[first[np.unique(codes[first], return_index=True)[1]]]
