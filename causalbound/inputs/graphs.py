"""Reading a graph, in any of the forms that users have, as pairs of row numbers."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._arrays import Ints
from .._messages import first_few
from .ids import Ids
from .table import Table


def read_edges(graph: Any, table: Table, id_column: Hashable | None) -> tuple[Ints, Ints]:
    """Rows ``(i, j)``, one pair for each edge that lists j as a neighbor of i."""
    library = {kind.__module__.split(".")[0] for kind in type(graph).__mro__}
    if "networkx" in library:
        edges = list(graph.edges())
        if not graph.is_directed():
            edges += [(b, a) for a, b in edges]
        return _from_list(_frame(edges), table, id_column)
    if "libpysal" in library:
        labels = graph.unique_ids if hasattr(graph, "unique_ids") else graph.id_order
        return _from_labelled(graph.sparse, labels, labels, table, id_column)
    if isinstance(graph, list) and all(isinstance(e, tuple) and len(e) == 2 for e in graph):
        return _from_list(_frame(graph), table, id_column)
    if sparse.issparse(graph) or isinstance(graph, np.ndarray | list):
        return _from_matrix(graph, table.n)
    if isinstance(graph, pd.DataFrame | dict) or library & {"polars", "pyarrow"}:
        frame = graph if isinstance(graph, pd.DataFrame) else Table(graph).frame
        if _is_adjacency(frame, table.n):
            return _from_labelled(frame.to_numpy(), frame.index, frame.columns, table, id_column)
        return _from_list(frame, table, id_column)
    raise TypeError(
        "graph must be an edge list (a DataFrame), a SciPy or NumPy adjacency matrix, or a "
        f"NetworkX or libpysal graph, not {type(graph).__name__}."
    )


def _frame(edges: list[tuple[Any, Any]]) -> pd.DataFrame:
    return pd.DataFrame({end: pd.Series([edge[end] for edge in edges]) for end in (0, 1)})


def _is_adjacency(frame: pd.DataFrame, n: int) -> bool:
    if frame.shape != (n, n):
        return False
    return n > 3 or set(map(str, frame.index)) == set(map(str, frame.columns))


def _from_list(edges: pd.DataFrame, table: Table, id_column: Hashable | None) -> tuple[Ints, Ints]:
    if edges.shape[1] < 2:
        raise ValueError(
            "An edge list needs two columns, one for each end, but this one has "
            f"{list(edges.columns)}. Check the separator that the file was read with."
        )
    if str(edges.columns[0]).startswith("Unnamed: "):
        raise ValueError(
            f"The first column of the edge list, {edges.columns[0]!r}, looks like saved row "
            "numbers. Read the file with index_col=0, so that the two ends of an edge come first."
        )
    if edges.shape[0] == edges.shape[1] > 3 and np.isin(edges.to_numpy(), (0, 1)).all():
        raise _wrong_shape(edges.shape, table.n)
    gaps = edges.iloc[:, :2].isna().to_numpy().any(axis=1)
    if gaps.any():
        raise ValueError(
            f"The edge list has a missing id in {first_few(edges.columns[:2], 2)}, in rows "
            f"{first_few(edges.index[gaps], int(gaps.sum()))}. Remove those rows; a unit needs no "
            "edge."
        )
    ids = Ids(table, id_column)
    first, second = (
        ids.rows(edges.iloc[:, end], f"the graph (column {edges.columns[end]!r})") for end in (0, 1)
    )
    return first, second


def _from_labelled(
    matrix: Any, rows: Any, columns: Any, table: Table, id_column: Hashable | None
) -> tuple[Ints, Ints]:
    ids = Ids(table, id_column)
    first, second = _from_matrix(matrix, len(rows))
    return ids.rows(rows, "the graph")[first], ids.rows(columns, "the graph")[second]


def _from_matrix(matrix: Any, n: int) -> tuple[Ints, Ints]:
    if not sparse.issparse(matrix):
        matrix = np.asarray(matrix)
        if matrix.dtype.kind not in "biu":
            try:
                matrix = matrix.astype(float, copy=False)
            except (TypeError, ValueError):
                raise ValueError(
                    "The adjacency matrix must hold numbers. Pass an edge list as a DataFrame."
                ) from None
    if matrix.shape != (n, n):
        raise _wrong_shape(matrix.shape, n)
    entries = sparse.coo_array(matrix)
    bad = np.unique(entries.row[~np.isfinite(entries.data)])
    if len(bad):
        raise ValueError(
            f"The adjacency matrix is missing or infinite in rows {first_few(bad, len(bad))}. "
            "Use 0 where there is no edge."
        )
    present = entries.data != 0
    return entries.row[present], entries.col[present]


def _wrong_shape(shape: tuple[int, ...], n: int) -> ValueError:
    return ValueError(
        f"The adjacency matrix has shape {shape}, but data has {n} rows, so it must be ({n}, {n}). "
        "Pass an edge list as a DataFrame."
    )
