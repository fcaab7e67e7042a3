"""Reading a graph, in any of the forms that users have, as pairs of row numbers."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Mapping, Set
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._messages import EFFECTS, Note, Refusal, first_few, show
from ...numerics.arrays import Floats, Ints
from ..tables.frames import as_frame, is_dask, is_frame
from ..tables.identity import label_key, label_text
from ..tables.table import Table
from ..tables.values import is_numeric
from .edge_lists import Edges, read_edge_list
from .ids import Ids, rival_notes, unlabelled_notes
from .weights import dropped_notes, weight_notes


def read_edges(
    graph: Any, table: Table, id_column: Hashable | None, *, directed: bool = False
) -> Edges:
    """Read ``graph=``, in any form, as pairs of the data's rows, with any doubts about it."""
    if is_dask(graph):
        raise TypeError(
            f"The graph is on Dask, but data is in memory. For bound() or {EFFECTS}, pass data as "
            "a Dask DataFrame too, with dask.dataframe.from_pandas(). Or pass graph.compute(), if "
            "that fits in memory."
        )
    edges = _read(graph, table, id_column, directed)
    n = table.n
    if getattr(graph, "shape", None) == (n, n) and len(edges.first) > max(0.95 * n * (n - 1), 50):
        text = (
            "The graph links nearly every pair, as any weight but 0 makes an edge. If it holds "
            "distances, pass it to knn() or radius() as distances=; else keep the strong links."
        )
        edges = edges.noting(Note(text, "edge_weights"))
    if id_column is not None or is_bare_matrix(graph, n):
        return edges
    return edges.noting(*rival_notes(table, [edges.first, edges.second], "the graph"))


def is_bare_matrix(graph: Any, n: int) -> bool:
    """Whether the graph knows the units only by their positions in the data."""
    dense = isinstance(graph, np.ndarray | list)
    return sparse.issparse(graph) or (dense and not _is_list_of_edges(graph, n))


def _read(graph: Any, table: Table, id_column: Hashable | None, directed: bool) -> Edges:
    library = {kind.__module__.split(".")[0] for kind in type(graph).__mro__}
    if "networkx" in library:
        return _from_networkx(graph, table, id_column)
    if "libpysal" in library:
        labels = graph.unique_ids if hasattr(graph, "unique_ids") else graph.id_order
        return _from_labelled(graph.sparse, labels, labels, table, id_column)
    if "igraph" in library:
        names = graph.vs["name"] if graph.is_named() else range(graph.vcount())
        if not graph.is_weighted():
            return _from_labelled(graph.get_adjacency_sparse(), names, names, table, id_column)
        weights = np.array([1 if w is None else w for w in graph.es["weight"]], float)
        linked = graph.subgraph_edges(np.flatnonzero(weights).tolist(), delete_vertices=False)
        found = _from_labelled(linked.get_adjacency_sparse(), names, names, table, id_column)
        return _weighted(found, weights)
    if isinstance(graph, pd.Series):
        by_pair = graph.index.nlevels == 2 and is_numeric(graph)
        graph = graph.rename(graph.name or "weight").reset_index() if by_pair else graph.to_dict()
    if isinstance(graph, Mapping):
        return _from_mapping(graph, table, id_column, directed)
    if is_frame(graph):
        return _from_frame(as_frame(graph), table, id_column, directed)
    if _is_list_of_edges(graph, table.n):
        edges = pd.DataFrame(graph) if isinstance(graph, np.ndarray) else _frame(list(graph))
        return read_edge_list(edges, Ids(table, id_column), directed=directed)
    if sparse.issparse(graph) or isinstance(graph, np.ndarray | list):
        notes = () if id_column is None else unlabelled_notes(Ids(table, id_column), "the graph")
        found = _from_matrix(graph, table.n)
        return found._replace(notes=notes + found.notes)
    raise TypeError(
        "graph must be an edge list (a DataFrame), a dict of neighbors, a SciPy or NumPy adjacency "
        f"matrix, or a NetworkX, igraph or libpysal graph, not {type(graph).__name__}."
    )


def _is_list_of_edges(graph: Any, n: int) -> bool:
    if isinstance(graph, np.ndarray):
        return graph.ndim == 2 and graph.shape[1] == 2 and len(graph) != 2 and n != 2
    if not isinstance(graph, list | tuple | Set):
        return False
    if all(isinstance(edge, tuple) and len(edge) == 2 for edge in graph):
        return True
    sizes = {len(edge) if isinstance(edge, tuple | list) else 0 for edge in graph}
    return sizes in ({2}, {3}) and sizes != {n}


def _frame(edges: list[Any]) -> pd.DataFrame:
    return pd.DataFrame({end: pd.Series([edge[end] for edge in edges]) for end in (0, 1)})


def _from_networkx(graph: Any, table: Table, id_column: Hashable | None) -> Edges:
    if not hasattr(graph, "is_directed"):
        if "Edge" not in type(graph).__name__:
            return _from_neighbors(graph, table, id_column)
        # A view, such as G.edges or G.edges(data=True).
        edges, whole = [edge[:2] for edge in graph], getattr(graph, "_viewer", graph)._graph
    else:
        edges, whole = list(graph.edges()), graph
    weights = np.array([_weight(whole, *edge) for edge in edges])
    edges = [edge for edge, weight in zip(edges, weights, strict=True) if weight]
    if not whole.is_directed():
        edges += [(b, a) for a, b in edges]
    found = read_edge_list(_frame(edges), Ids(table, id_column), directed=False)
    notes = _positional_notes(list(whole), table, id_column)
    return _weighted(found._replace(notes=notes), weights)


def _weight(graph: Any, first: Any, second: Any) -> float:
    """Of a NetworkX edge; of the heaviest, if there are several."""
    data = graph.get_edge_data(first, second)
    given = [one.get("weight", 1) for one in (data.values() if graph.is_multigraph() else [data])]
    return max(float(weight) if isinstance(weight, Real) else 1.0 for weight in given)


def _weighted(edges: Edges, weights: Floats) -> Edges:
    """With what is to be said of the weights of a graph object, whose 0s were left out."""
    dropped = dropped_notes(int((weights == 0).sum()))
    return edges.noting(*dropped, *weight_notes(weights[weights != 0]))


def _from_mapping(
    graph: Mapping[Any, Any], table: Table, id_column: Hashable | None, directed: bool
) -> Edges:
    """Units and their neighbors, or the columns of an edge list."""
    keys = pd.Index(list(graph), tupleize_cols=False)
    known = Ids(table, id_column).find(keys) >= 0
    sizes = {len(values) if hasattr(values, "__len__") else -1 for values in graph.values()}
    as_columns = len(sizes) == 1 and not any(isinstance(values, Set) for values in graph.values())
    if as_columns and (not known.any() or (len(keys) in (2, 3) and len(keys) < table.n)):
        found = _from_frame(as_frame(graph), table, id_column, directed)
        text = (
            f"The graph's keys, {first_few(keys, len(keys))}, were read as the columns of an edge "
            "list, but are also ids. Pass a DataFrame for an edge list, or sets of neighbors as "
            "the values for a dict of neighbors."
        )
        return found.noting(Note(text, "edge_columns")) if known.all() else found
    return _from_neighbors(graph, table, id_column)


def _from_neighbors(graph: Mapping[Any, Any], table: Table, id_column: Hashable | None) -> Edges:
    for unit, neighbors in graph.items():
        if isinstance(neighbors, str) or not hasattr(neighbors, "__len__"):
            raise TypeError(
                f"A dict of neighbors needs a list for each unit, but {show(unit)} has "
                f"{show(neighbors)}."
            )
    rows, notes = _finder(list(graph), table, id_column)
    first = np.repeat(rows(list(graph)), [len(neighbors) for neighbors in graph.values()])
    return Edges(first, rows([other for others in graph.values() for other in others]), notes)


def _from_frame(
    frame: pd.DataFrame, table: Table, id_column: Hashable | None, directed: bool
) -> Edges:
    if frame.shape[1] > 3 and frame.shape != (table.n, table.n):
        # A spreadsheet's empty rows and columns would hide the shape of an adjacency table.
        unnamed = frame.columns.astype(str).str.fullmatch(r"Unnamed: \d+|X(\.\d+)?|\.\.\.\d+")
        frame = frame.loc[:, ~(unnamed & frame.isna().all().to_numpy())].dropna(how="all")
    height, width = frame.shape
    if height == width == table.n and (
        height > 3 or set(map(label_key, frame.index)) == set(map(label_key, frame.columns))
    ):
        return _from_labelled(frame.to_numpy(), frame.index, frame.columns, table, id_column)
    if width == height + 1 and height > 1:
        labels, matrix = pd.Index(frame.iloc[:, 0]), frame.iloc[:, 1:]
        headers = _headers(matrix, labels)
        if headers is not None:
            return _from_labelled(matrix.to_numpy(), labels, headers, table, id_column)
    cells = frame.iloc[:1000, 1:]
    if min(height, width) > 3 and (cells.isin((0, 1)) | cells.isna()).all(axis=None):
        raise _wrong_shape(frame.shape, table.n)
    return read_edge_list(frame, Ids(table, id_column), directed=directed)


def _headers(matrix: pd.DataFrame, labels: pd.Index) -> pd.Index | None:
    """The ids of the columns, if this is an adjacency table whose first column held ``labels``."""
    known = {label_key(label): label for label in labels}
    names = [label_text(name) for name in matrix.columns]
    # R and Stata put letters before a header that is a number.
    for spelled in (names, [re.sub(r"^\D+", "", name) for name in names]):
        same = set(map(label_key, spelled)) == known.keys() and (spelled is names or len(names) > 3)
        if same and all(is_numeric(column) for _, column in matrix.items()):
            return pd.Index([known[label_key(name)] for name in spelled])
    if len(labels) > 3 and labels.is_unique and np.isin(matrix.to_numpy(), (0, 1)).all():
        shown = first_few(names, len(names))
        raise Refusal(
            "The graph looks like an adjacency table with an id column, but its headers "
            f"({shown}) are not those ids. Name each column by its unit's id."
        )
    return None


def _from_labelled(
    matrix: Any, rows: Any, columns: Any, table: Table, id_column: Hashable | None
) -> Edges:
    first, second, weighted = _from_matrix(matrix, len(rows))
    find, notes = _finder(rows, table, id_column)
    return Edges(find(rows)[first], find(columns)[second], notes + weighted)


def _finder(
    labels: Any, table: Table, id_column: Hashable | None
) -> tuple[Callable[[Any], Ints], tuple[Note, ...]]:
    """From ids to rows. Default ids that cannot be the index's are positions."""
    default = id_column is None and pd.Index(labels).equals(pd.RangeIndex(table.n))
    if default and not (table.index.is_unique and pd.RangeIndex(table.n).isin(table.index).all()):
        table = Table(table.frame.reset_index(drop=True))
        text = "The graph's ids, 0, 1, 2 and so on, were read as positions in data."
        notes: tuple[Note, ...] = (Note(text, "ids_as_positions", doubt=False),)
    else:
        notes = _positional_notes(labels, table, id_column)
    ids = Ids(table, id_column)
    return lambda wanted: ids.rows(wanted, "the graph"), notes


def _positional_notes(labels: Any, table: Table, id_column: Hashable | None) -> tuple[Note, ...]:
    instead = "its adjacency matrix, such as w.sparse"
    return table.positional_notes(labels, "the graph", instead) if id_column is None else ()


def _from_matrix(matrix: Any, n: int) -> Edges:
    if isinstance(matrix, list) and len({np.size(row) for row in matrix}) > 1:
        raise Refusal(
            "The rows of the graph differ in length. If they list each unit's neighbors, pass "
            "dict(enumerate(graph))."
        )
    if not sparse.issparse(matrix):
        matrix = np.asarray(matrix)
        if matrix.dtype.kind not in "biu":
            try:
                matrix = matrix.astype(float, copy=False)
            except (TypeError, ValueError):
                raise Refusal(
                    "The adjacency matrix must hold numbers. Pass an edge list as a DataFrame."
                ) from None
    if matrix.shape != (n, n):
        raise _wrong_shape(matrix.shape, n)
    entries = sparse.coo_array(matrix)
    bad = np.unique(entries.row[~np.isfinite(entries.data)])
    if len(bad):
        raise Refusal(
            f"The adjacency matrix is missing or infinite in rows {first_few(bad, len(bad))}. "
            "Use 0 where there is no edge."
        )
    present = entries.data != 0
    first, second, weights = (x[present] for x in (entries.row, entries.col, entries.data))
    # Rows that were scaled to add up to 1 still hold no more than who is linked.
    one = np.zeros(n, weights.dtype)
    one[first] = weights
    plain = (weights == one[first]).all() and weights.min(initial=0) >= 0
    return Edges(first, second, () if plain else weight_notes(weights[first != second] * 1.0))


def _wrong_shape(shape: tuple[int, ...], n: int) -> Refusal:
    return Refusal(
        f"The adjacency matrix has shape {shape}, but data has {n} rows, so it must be ({n}, {n}). "
        "Pass an edge list as a DataFrame."
    )
