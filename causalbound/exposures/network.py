"""Neighborhoods on a graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._messages import FALSE, TRUE, check_count, show
from .._parameters import shared_parameters
from ..inputs.calls import call_text
from ..inputs.neighbors.graphs import is_bare_matrix, read_edges
from ..inputs.neighbors.ids import Ids
from ..inputs.tables.table import Table
from ..numerics.arrays import Ints, Sparse, pattern, probe
from ..runtime.chunks import slices
from .base import Exposure, Searches
from .neighborhoods import Neighborhoods, check_members
from .rule import Rule, RuleFunction


@shared_parameters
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
    dmin
        ... A neighborhood smaller than that needs all its members.
    share
    id
    directed
    hops
        How many edges away a neighbor may be.
    rule

    Returns
    -------
    Exposure

    See Also
    --------
    make_clusters : Clusters that cut few edges, for the design.

    Notes
    -----
    An edge list is read from columns named like ``from`` and ``to``, or ``source`` and ``target``;
    else from the first two, past any row numbers. A survey's ``id, friend1, friend2, ...`` gives an
    edge to each friend named. An adjacency matrix is in row order, unless it is a DataFrame with
    labels or a first column of ids.

    The ids 12, 12.0 and "12" match. Every id in the graph needs a row in the data. Repeated edges
    and self-loops change nothing. In an edge list every row is an edge, even one of weight 0.

    Examples
    --------
    >>> import pandas as pd
    >>> network(pd.DataFrame({"a": [0, 1], "b": [1, 2]}), share=0.5, hops=2)
    network(graph, share=0.5, hops=2)
    """
    if not isinstance(directed, bool | np.bool_):
        raise TypeError(f"directed must be {TRUE} or {FALSE}, not {show(directed)}.")
    if not isinstance(id, Hashable):
        raise TypeError("id must be the name of a column of data.")
    # A generator could be read only once.
    graph = list(graph) if isinstance(graph, Iterator) else graph
    checked = Rule.checked(dmin, share, rule)
    return Linked(checked, graph, id, bool(directed), check_count("hops", hops))


@dataclass(frozen=True, eq=False, repr=False)
class Linked(Exposure):
    """What `network` returns: a unit's neighborhood is all units within some hops of it."""

    _graph: Any
    _id: Hashable | None
    _directed: bool
    _hops: int

    def __repr__(self) -> str:
        arguments, hops = ["graph", *self._rule.arguments()], self._hops if self._hops > 1 else None
        return call_text(
            "network", *arguments, id=self._id, directed=self._directed or None, hops=hops
        )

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
        ends = [(units, units), (edges.first, edges.second)]
        step = linking(ends if self._directed else [*ends, ends[1][::-1]], n)
        if self._hops > 1:
            sample, total = probe(n, 200), 0
            remedy = "Use fewer hops, or remove the hubs' edges."
            for part in slices(len(sample), 10):
                total += self._spread(step[sample[part]], step).nnz
                check_members(total * n / len(sample), n, remedy, counted=part.stop / len(sample))
        return Neighborhoods(self._spread(step, step), units, self._measure(), notes=edges.notes)

    def _measure(self) -> str:
        kind = "directed" if self._directed else "undirected"
        return f"{kind} edges, {self._hops} {'hops' if self._hops > 1 else 'hop'}"

    def _spread(self, reached: Sparse, step: Sparse) -> Sparse:
        for _ in range(self._hops - 1):
            before, reached = reached.nnz, reached @ step
            if reached.nnz == before:
                break
        return reached


def linking(ends: list[tuple[Ints, Ints]], n: int, width: int | None = None) -> Sparse:
    """The matrix with an entry for each distinct pair. Sorting them is several times quicker than
    SciPy's scattered writes."""
    keys = np.concatenate([(rows.astype(np.int64) << 32) | columns for rows, columns in ends])
    keys.sort()
    keys = keys[np.append(True, keys[1:] != keys[:-1])[: len(keys)]]
    return pattern(keys & (2**32 - 1), np.bincount(keys >> 32, minlength=n), width or n)
