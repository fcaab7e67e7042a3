"""Reading a user's matrix of distances."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._arrays import Floats, inverse
from .._messages import first_few
from .ids import Ids
from .table import Table


def read_distances(distances: Any, table: Table) -> tuple[Floats, float]:
    """Distances from each row to each other, in the data's order, and their relative precision."""
    if sparse.issparse(distances):
        raise TypeError(
            "distances must be dense: an empty entry would mean a distance of 0. For a sparse "
            "matrix of neighbors use network()."
        )
    try:
        raw = np.asarray(distances)
        matrix = raw.astype(float, copy=False)
    except (TypeError, ValueError):
        raise ValueError(
            "distances must hold numbers only. If a column holds the labels, make it the index."
        ) from None
    n = table.n
    if matrix.shape != (n, n):
        raise ValueError(
            f"distances has shape {matrix.shape}, but data has {n} rows, so it must be ({n}, {n})."
        )
    if isinstance(distances, pd.DataFrame):
        matrix = matrix[np.ix_(*(_positions(labels, table) for labels in distances.axes))]
    diagonal = np.diagonal(matrix)
    checks = {
        "is missing or negative": ~(matrix >= 0).all(axis=1),
        # Formulas for distances leave a little rounding on the diagonal; similarities leave a lot.
        "is not 0 from a unit to itself": np.isfinite(diagonal)
        & (diagonal > 1e-3 * matrix.max(where=np.isfinite(matrix), initial=0)),
    }
    for problem, rows in checks.items():
        if rows.any():
            raise ValueError(
                f"distances {problem} in rows {first_few(table.index[rows], int(rows.sum()))}. "
                "Pass distances, not similarities, with inf for units that cannot reach each "
                "other."
            )
    return matrix, 1e-6 if raw.dtype == np.float32 else 0.0


def _positions(labels: pd.Index, table: Table) -> Any:
    if labels.equals(table.index) and not labels.is_unique:
        return np.arange(table.n)
    try:
        rows = Ids(table, None).rows(labels, "distances")
    except ValueError:
        strangers = labels.difference(table.index, sort=False)
        found = f" ({first_few(strangers, len(strangers))} are not in it)" * bool(len(strangers))
        raise ValueError(
            f"The labels of distances do not match the index of data one to one{found}. Call "
            "set_index() on data with the id column, or pass .to_numpy() if the order is the same."
        ) from None
    repeated = labels[pd.Index(rows).duplicated()]
    if len(repeated):
        raise ValueError(
            f"distances has duplicated labels: {first_few(repeated, len(repeated))}. Give each "
            "unit one row and one column."
        )
    return inverse(rows)
