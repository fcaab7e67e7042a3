"""Neighborhoods on a graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._messages import check_count, show
from ..inputs.neighbors.graphs import is_bare_matrix, read_edges
from ..inputs.neighbors.ids import Ids
from ..inputs.tables.table import Table
from ..numerics.arrays import Sparse, probe
from ..runtime.chunks import slices
from .base import Exposure, Searches, content_key
from .neighborhoods import Neighborhoods, check_members
from .rule import Rule, RuleFunction


def network(
    graph: Any,
    dmin: int | None = None,
    *,
    share: float | None = None,
    id: str | None = None,
    directed: bool = False,
    hops: int = 1,
    rule: RuleFunction | None = None,
) -> Exposure:
    """Exposure among a unit's neighbors on a graph.

    Parameters
    ----------
    graph
        An edge list, a dict of neighbors, a table of the friends that each unit named, an adjacency
        matrix, or a NetworkX, igraph or libpysal graph. Every edge counts the same,
        whatever its weight; in a matrix or a graph object, a weight of 0 is no edge.
    dmin, share, rule
        As for `knn`. A neighborhood smaller than ``dmin`` needs all its members.
    id
        The column of the data that holds the ids. By default the index.
    directed
        If true, an edge puts its second unit in the first one's neighborhood only. If not, every
        edge counts both ways.
    hops
        How many edges away a neighbor may be.

    Returns
    -------
    Exposure

    See Also
    --------
    make_clusters : Clusters that cut few edges, for the design.

    Examples
    --------
    >>> import pandas as pd
    >>> network(pd.DataFrame({"a": [0, 1], "b": [1, 2]}), share=0.5, hops=2)
    network(graph, share=0.5, hops=2)
    """
    if not isinstance(directed, bool | np.bool_):
        raise TypeError(f"directed must be True or False, not {show(directed)}.")
    if not isinstance(id, Hashable):
        raise TypeError("id must be the name of a column of data.")
    # A generator could be read only once.
    graph = list(graph) if isinstance(graph, Iterator) else graph
    return Linked(
        Rule.checked(dmin, share, rule), graph, id, bool(directed), check_count("hops", hops)
    )


@dataclass(frozen=True, eq=False, repr=False)
class Linked(Exposure):
    """What `network` returns: a unit's neighborhood is all units within some hops of it."""

    _graph: Any
    _id: Hashable | None
    _directed: bool
    _hops: int

    def __repr__(self) -> str:
        arguments = ["graph", *self._rule.arguments()]
        if self._id is not None:
            arguments.append(f"id={self._id!r}")
        if self._directed:
            arguments.append("directed=True")
        if self._hops > 1:
            arguments.append(f"hops={self._hops}")
        return f"network({', '.join(arguments)})"

    def _key(self) -> Hashable:
        return "network", content_key(self._graph), self._id, self._directed, self._hops

    def _neighborhood(self) -> str:
        return "the units in its network neighborhood"

    def _ids(self, table: Table) -> pd.Index | None:
        if self._id is None and is_bare_matrix(self._graph, (table.source or table).n):
            return None
        return Ids(table, self._id).labels

    def _build(self, table: Table, searches: Searches) -> Neighborhoods:
        n = table.n
        units = np.arange(n, dtype=np.int32)
        edges = read_edges(self._graph, table, self._id, directed=self._directed)
        first, second = edges.first.astype(np.int32), edges.second.astype(np.int32)
        rows = np.concatenate([units, first] if self._directed else [units, first, second])
        columns = np.concatenate([units, second] if self._directed else [units, second, first])
        step = sparse.coo_array((np.ones(len(rows), bool), (rows, columns)), shape=(n, n)).tocsr()
        if self._hops > 1:
            sample, total = probe(n, 200), 0
            for part in slices(len(sample), 10):
                total += self._spread(step[sample[part]], step).nnz
                check_members(
                    total * n / len(sample),
                    n,
                    "Use fewer hops, or remove the hubs' edges.",
                    counted=part.stop / len(sample),
                )
        kind = "directed" if self._directed else "undirected"
        measure = f"{kind} edges, {self._hops} {'hops' if self._hops > 1 else 'hop'}"
        return Neighborhoods(self._spread(step, step), units, measure, notes=edges.notes)

    def _spread(self, reached: Sparse, step: Sparse) -> Sparse:
        for _ in range(self._hops - 1):
            before, reached = reached.nnz, reached @ step
            if reached.nnz == before:
                break
        return reached
