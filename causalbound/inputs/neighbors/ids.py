"""Matching the ids of a graph or a matrix to the rows of the data."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..._messages import Note, Refusal, first_few, show
from ...numerics.arrays import Ints, take
from ...runtime.chunks import slices
from ...runtime.threads import thread_map
from ..tables.frames import arrow_places
from ..tables.identity import identify, label_key, padded_twins, too_large_for_ids, unpadded
from ..tables.table import Column, Table
from ..tables.values import is_numeric, parse_numbers


class Ids:
    """The units' ids: a column, else the index."""

    def __init__(self, table: Table, name: Hashable | None) -> None:
        if name is None or (name not in table.frame.columns and name == table.index.name):
            self.labels = table.index
            flat = pd.Series(self.labels.to_flat_index())
            column = Column(flat, "the index of data", table.index)
            remedy = "Give every unit a label of its own, or name the id column with id=."
            # pandas would make a Python object of each label to tell whether they are unique.
            unique = column.values.is_unique if _in_arrow(self.labels) else self.labels.is_unique
        else:
            column = table.column(name, "id column")
            self.labels = _index(column.values)
            remedy = "Every unit needs one row and an id of its own."
            unique = table.is_unique(table.frame.columns.get_loc(table.find(name)))
        self.title, self.name = column.title, name
        self._advice = " If the ids are in a column, name it with id=." if name is None else ""
        column.require(column.values.notna().to_numpy(), "is missing", remedy, values=False)
        ids = self.labels
        if _needs_keys(ids):
            ids = pd.Index(identify(ids)[0])
            unique = ids.is_unique
        if not unique:
            raise column.error("has duplicated ids", ids.duplicated(keep=False), remedy)

    def rows(self, wanted: Any, source: str) -> Ints:
        """The row of each wanted id. 12, 12.0 and "12" match."""
        wanted = _index(wanted)
        for ids in (wanted, self.labels):
            if too_large_for_ids(ids):
                raise Refusal(
                    f"Ids in {source} or {self.title} are floats too large to be told apart. "
                    "Read them as text or as integers."
                )
        rows = self.find(wanted)
        lost = rows < 0
        if lost.any():
            unknown = wanted[lost].unique()
            theirs, ours = wanted.inferred_type, self.labels.inferred_type
            if {theirs, ours} != {"string"} and (
                twins := padded_twins(identify(self.labels.to_flat_index())[1])
            ):
                raise Refusal(
                    f"The id {show(unpadded(twins[1]))} in {source} could be {show(str(twins[0]))} "
                    f"or {show(twins[1])} in {self.title}, as a number keeps no zeros. Read the "
                    "ids of both as text, with dtype=str."
                )
            differ = "" if theirs == ours else f" They differ in type: {theirs} against {ours}."
            raise Refusal(
                f"Ids in {source} are not in {self.title}: {first_few(unknown, len(unknown))}."
                f"{differ}{self._advice} A neighbor with no outcome still needs a row with its "
                "treatment; leave it out of the average with subset=."
            )
        return rows

    def rows_of_each(self, sources: Sequence[tuple[Any, str]]) -> list[Ints]:
        """``rows`` for several sources. Text is looked up at once, to hash the labels less."""
        each = [_index(wanted) for wanted, _ in sources]
        if all(_in_arrow(ids) and len(ids) for ids in (self.labels, *each)):
            rows = self._exact_rows(each[0].append(each[1:]))
            if (rows >= 0).all():
                return np.split(rows, np.cumsum([len(ids) for ids in each[:-1]]))
        return [self.rows(wanted, source) for wanted, source in sources]

    def find(self, wanted: Any) -> Ints:
        """As ``rows``, with -1 for an id that no unit has."""
        wanted = _index(wanted)
        rows = self._exact_rows(wanted)
        lost = rows < 0
        if lost.any():
            # "007" and "7" are different ids, unless one side has lost its zeros by being a number.
            unpad = {wanted[lost].inferred_type, self.labels.inferred_type} != {"string"}
            rows[lost] = self._rows_by_key(wanted[lost], unpad=unpad)
        return rows

    def _exact_rows(self, wanted: pd.Index) -> Ints:
        if wanted.dtype == self.labels.dtype == np.int64 and len(wanted):
            low, high = int(self.labels.min()), int(self.labels.max())
            if high - low < 4 * len(self.labels) and low <= wanted.min() <= wanted.max() <= high:
                # Ids that are nearly consecutive need no hashing.
                rows = np.full(high - low + 1, -1, np.int32)
                rows[self.labels.to_numpy() - low] = np.arange(len(self.labels))
                return take(rows, wanted.to_numpy() - low)
        if wanted.dtype.kind in "iuf" and self.labels.dtype.kind in "iuf":
            return self.labels.get_indexer(wanted)
        if _in_arrow(wanted) and _in_arrow(self.labels) and len(wanted):
            return _arrow_rows(wanted, self.labels)
        if _needs_keys(wanted) or _needs_keys(self.labels):
            return self._rows_by_key(wanted, unpad=False)
        # Hashing each distinct id once is much the faster way for text.
        codes, found = pd.factorize(wanted)
        return np.append(self.labels.to_flat_index().get_indexer(found.to_flat_index()), -1)[codes]

    def _rows_by_key(self, wanted: pd.Index, *, unpad: bool) -> Ints:
        codes, keys = identify(wanted.to_flat_index())
        known = list(map(label_key, self.labels.to_numpy()))
        if unpad:
            keys, known = list(map(unpadded, keys)), list(map(unpadded, known))
        index = pd.Index(known, dtype=object)
        if not index.is_unique:
            return np.full(len(wanted), -1)
        return np.append(index.get_indexer(pd.Index(keys, dtype=object)), -1)[codes]


def rival_notes(table: Table, rows: list[Ints], what: str) -> tuple[Note, ...]:
    """Warns where ids were matched to mere row numbers, at ``rows``, and a column holds them
    too."""
    index, n = table.index, table.n
    start = index[0] if index.dtype.kind in "iu" else None
    if start not in (0, 1) or not index.equals(pd.RangeIndex(start, start + n)):
        return ()
    for name, values in table.frame.items():
        if name in table.formula_columns or not _could_be_ids(values.iloc[:200]):
            continue
        named = index[sum(np.bincount(at, minlength=n) for at in rows) > 0]
        ids = pd.Index(parse_numbers(values)[0])
        holds_them = ids.is_unique and named.isin(ids).all()
        if holds_them and (ids.get_indexer(named) != named - start).any():
            text = (
                f"The ids in {what} were matched to the row numbers of data, but the column "
                f"{show(name)} holds them too, in other rows. Pass id={show(name)} if they refer "
                f"to that; if they are row numbers, put those in a column and name it."
            )
            return (Note(text, "ids_as_positions"),)
    return ()


def _could_be_ids(values: pd.Series) -> bool:
    kinds = "string", "integer", "categorical"
    if not is_numeric(values) and infer_dtype(values) not in kinds:
        return False
    found = parse_numbers(values)[0]
    return bool((found == np.floor(found)).all() and len(np.unique(found)) == len(found))


def unlabelled_notes(ids: Ids, what: str) -> tuple[Note, ...]:
    """Warn of ``id=`` with a bare matrix, whose rows may follow the data's or the sorted ids."""
    if ids.labels.is_monotonic_increasing:
        return ()
    text = (
        f"id= has no effect, as {what} has no labels to match to {ids.title}: its rows were taken "
        "in the order of data. If that is right, leave id= out. If they are in the order of the "
        "ids, label them, as in pd.DataFrame(matrix, index=ids, columns=ids)."
    )
    return (Note(text, "unlabelled_matrix"),)


def _needs_keys(ids: pd.Index) -> bool:
    """Whether these are objects that Python's == does not match as labels: 12 among text, as a long
    file can be read, or dates and times."""
    objects = ids.dtype == object and ids.nlevels == 1
    return objects and ids.inferred_type.startswith(("mixed", "date"))


def _in_arrow(ids: pd.Index) -> bool:
    """Whether these are text that pyarrow holds, so that it is installed."""
    return isinstance(ids.dtype, pd.StringDtype) and ids.dtype.storage == "pyarrow"


def _arrow_rows(wanted: pd.Index, labels: pd.Index) -> Ints:
    # Each part hashes the labels anew, so there are few.
    parts = slices(len(wanted), max(len(wanted) // 2 + 1, len(labels)))
    return np.concatenate(thread_map(lambda part: arrow_places(wanted[part], labels), parts))


def _index(values: Any) -> pd.Index:
    if getattr(values, "dtype", None) == np.dtype(object) and infer_dtype(values) == "datetime":
        # Older releases of pandas would convert these, with a warning.
        return pd.Index(values, dtype=object)
    index = values if isinstance(values, pd.Index) else pd.Index(values, tupleize_cols=False)
    return pd.Index(np.asarray(index)) if isinstance(index, pd.CategoricalIndex) else index
