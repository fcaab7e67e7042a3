"""Reading a user's distances: a square matrix, or a long table of pairs."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._messages import Note, Refusal, first_few, show, syntax
from ...numerics.arrays import Floats, Sparse, inverse, pattern
from ..tables.frames import as_frame, is_frame
from ..tables.table import INDEX, Column, Table
from ..tables.values import parse_numbers
from .edge_lists import named_ends
from .ids import Ids, rival_notes, unlabelled_notes

GivenDistances = tuple[Floats | Sparse, Any, tuple[Note, ...]]
"""From each row of the data to each other, with the dtype that they came in, and the notes. In a
sparse matrix, what is not stored is out of reach."""


def read_distances(distances: Any, table: Table, id_column: Hashable | None) -> GivenDistances:
    """Read ``distances=``, a square matrix or a long table, and match it to the data's rows."""
    if is_frame(distances):
        distances = as_frame(distances)
        # Three units' matrix has the shape of a long table; only id= tells them apart.
        if distances.shape[1] == 3 and (id_column is not None or table.n != 3):
            return _from_pairs(distances, table, id_column)
    if sparse.issparse(distances):
        raise TypeError(
            "distances must be dense: an empty entry would mean a distance of 0. For a sparse "
            "matrix of neighbors use network()."
        )
    try:
        raw = np.asarray(distances)
        matrix = raw.astype(float, copy=False)
    except (TypeError, ValueError):
        raise Refusal(
            "distances must hold numbers only. If a column holds the labels, make it the index."
        ) from None
    n = table.n
    if matrix.shape != (n, n):
        raise Refusal(
            f"distances has shape {matrix.shape}, but data has {n} rows, so it must be ({n}, {n}). "
            "A long table has three columns: id, id and distance."
        )
    notes: tuple[Note, ...] = ()
    if isinstance(distances, pd.DataFrame):
        rows, columns = (_positions(labels, table, id_column) for labels in distances.axes)
        matrix = matrix[np.ix_(rows, columns)]
        if id_column is None:
            notes = table.positional_notes(distances.index, "distances", ".to_numpy()")
    elif id_column is not None:
        notes = unlabelled_notes(Ids(table, id_column), "distances")
    diagonal = np.diagonal(matrix)
    checks = {
        "is missing or negative": ~(matrix >= 0).all(axis=1),
        # Formulas for distances leave a little rounding on the diagonal; similarities leave a lot.
        "is not 0 from a unit to itself": np.isfinite(diagonal)
        & (diagonal > 1e-3 * matrix.max(where=np.isfinite(matrix), initial=0)),
    }
    for problem, rows in checks.items():
        if rows.any():
            raise Refusal(
                f"distances {problem} in rows {first_few(table.index[rows], int(rows.sum()))}. "
                "Pass distances, not similarities, with inf for units that cannot reach each other."
            )
    return matrix, raw.dtype, notes


def _from_pairs(pairs: pd.DataFrame, table: Table, id_column: Hashable | None) -> GivenDistances:
    """A pair listed one way only has that distance both ways."""
    ends, ids = named_ends(pairs) or (0, 1), Ids(table, id_column)
    (last,) = {0, 1, 2} - set(ends)
    column = Column(pairs.iloc[:, last], f"the distance {show(pairs.columns[last])}", pairs.index)
    length = parse_numbers(column.values)[0]
    column.require(
        length >= 0,
        "is missing, negative or not a number",
        "A long table has the columns id, id and distance. Leave out pairs that are out of reach.",
    )
    first, second = (ids.rows(pairs.iloc[:, k], "distances").astype(np.int64) for k in sorted(ends))
    n, apart = len(ids.labels), first != second
    key = first * n + second
    order = np.argsort(key, kind="stable")
    clash = np.zeros(len(key), bool)
    clash[order[1:]] = (np.diff(key[order]) == 0) & (length[order[1:]] != length[order[:-1]])
    column.require(~clash, "differs from an earlier one for the same pair", "List each pair once.")
    # The first of equal keys is kept: a unit itself, then a pair as listed, then its mirror image.
    keys = np.concatenate([np.arange(n) * (n + 1), key[apart], (second * n + first)[apart]])
    keys, at = np.unique(keys, return_index=True)
    values = np.concatenate([np.zeros(n), length[apart], length[apart]])[at]
    keys, values = keys[np.isfinite(values)], values[np.isfinite(values)]
    matrix = pattern(keys % n, np.bincount(keys // n), n, values)
    notes = rival_notes(table, [first, second], "distances") if id_column is None else ()
    return matrix, column.values.dtype, notes


def _positions(labels: pd.Index, table: Table, id_column: Hashable | None) -> Any:
    if labels.equals(table.index) and not labels.is_unique:
        return np.arange(table.n)
    try:
        rows = Ids(table, id_column).rows(labels, "distances")
    except ValueError:
        if id_column is not None:
            raise
        strangers = labels.difference(table.index, sort=False)
        found = f" ({first_few(strangers, len(strangers))} are not in it)" if len(strangers) else ""
        others = syntax(" or set_index(), or pass .to_numpy() if the order is the same", "")
        raise Refusal(
            f"The labels of distances do not match the {INDEX} of data one to one{found}. Name "
            f"the id column with id={others}."
        ) from None
    repeated = labels[pd.Index(rows).duplicated()]
    if len(repeated):
        raise Refusal(
            f"distances has duplicated labels: {first_few(repeated, len(repeated))}. Give each "
            "unit one row and one column."
        )
    return inverse(rows)
