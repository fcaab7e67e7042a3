import libpysal
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import causalbound as cb

from ..cases import neighborhoods

EDGES = [(0, 1), (1, 2), (3, 1), (0, 1), (2, 2)]
UNDIRECTED = [{0, 1}, {0, 1, 2, 3}, {1, 2}, {1, 3}, {4}]
DIRECTED = [{0, 1}, {1, 2}, {2}, {1, 3}, {4}]
IDS = {
    "integers": [40, 12, 7, 9, 3],
    "sparse integers": [4 * 10**17 + k for k in (4, 1, 3, 2, 0)],
    "text": list("edbca"),
}


def matrix():
    return sparse.coo_array((np.ones(5), tuple(zip(*EDGES, strict=True))), shape=(5, 5))


def named(ids):
    return [(ids[a], ids[b]) for a, b in EDGES]


def weights(ids):
    return libpysal.weights.W(
        {ids[i]: [ids[j] for j in hood - {i}] for i, hood in enumerate(DIRECTED)},
        silence_warnings=True,
    )


GRAPHS = {
    "edge list": lambda ids: pd.DataFrame(named(ids)).assign(weight=2),
    "categorical": lambda ids: pd.DataFrame(named(ids)).astype("category"),
    "nullable": lambda ids: pd.DataFrame(named(ids)).convert_dtypes(),
    "polars": lambda ids: pl.DataFrame(named(ids), orient="row"),
    "tuples": named,
    "scipy": lambda ids: sparse.csr_matrix(matrix()),
    "numpy": lambda ids: matrix().toarray(),
    "labelled matrix": lambda ids: pd.DataFrame(matrix().toarray(), ids, ids).iloc[::-1],
    "networkx": lambda ids: nx.MultiDiGraph(named(ids)),
    "libpysal W": weights,
    "libpysal Graph": lambda ids: libpysal.graph.Graph.from_W(weights(ids)),
}


@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("form", GRAPHS)
def test_every_form_of_graph(form, ids):
    graph, data = GRAPHS[form](IDS[ids]), pd.DataFrame({"id": IDS[ids], "v": 0})
    assert neighborhoods(cb.network(graph, id="id"), data) == UNDIRECTED
    assert neighborhoods(cb.network(graph, directed=True), data.set_index("id")) == DIRECTED


def test_an_undirected_networkx_graph_has_no_direction():
    assert neighborhoods(cb.network(nx.Graph(EDGES), directed=True), {"v": range(5)}) == UNDIRECTED


@pytest.mark.parametrize("hops", [2, 3, 10**9])
def test_hops_match_networkx(hops):
    graph = nx.gnm_random_graph(40, 55, seed=0, directed=True)
    expected = [set(nx.single_source_shortest_path_length(graph, i, hops)) for i in range(40)]
    assert neighborhoods(cb.network(graph, directed=True, hops=hops), {"v": range(40)}) == expected


@pytest.mark.parametrize("in_edges", [int, float, str, lambda v: f" {v}.0"])
@pytest.mark.parametrize("in_data", [int, float, str, lambda v: f"{v:03}" if v == 12 else v])
def test_ids_of_mixed_type_match(in_edges, in_data):
    edges = pd.DataFrame(named(IDS["integers"])).map(in_edges)
    data = {"id": [in_data(v) for v in IDS["integers"]]}
    assert neighborhoods(cb.network(edges, id="id"), data) == UNDIRECTED


@pytest.mark.parametrize(
    ("graph", "ids", "message"),
    [
        (pd.DataFrame({"a": [1, 8], "b": [2, 9]}), [1, 2, 3], "not in the id column 'id': 8"),
        (pd.DataFrame({"a": [1], "b": [3]}), [1, 2, 4], "not in the id column 'id': 3"),
        (pd.DataFrame({"a": ["u1"], "b": ["u2"]}), [1, 2, 3], "differ in type"),
        (pd.DataFrame({"a": ["07"], "b": ["8"]}), ["7", "8", "9"], "'07'"),
        (pd.DataFrame({"a": [1], "b": [2]}), [1, 2, 2], r"duplicated ids in rows 1, 2 \(found 2"),
        (pd.DataFrame({"a": [1], "b": [2]}), [1, 2, None], "'id' is missing in row 2"),
        (pd.DataFrame({"a": [1, 2], "b": [2, None]}), [1, 2, 3], "missing id.*rows 1"),
        (pd.DataFrame({"a": [2.0**60], "b": [1]}), [1, 2**60, 2**60 + 1], "too large"),
        (pd.DataFrame({"a;b": ["1;2"]}), [1, 2, 3], "two columns"),
        (pd.DataFrame({"Unnamed: 0": [1], "a": [2], "b": [3]}), [1, 2, 3], "index_col=0"),
        (np.ones((2, 2)), [1, 2, 3], r"shape \(2, 2\).*\(3, 3\)"),
        (np.full((3, 3), np.nan), [1, 2, 3], "missing or infinite in rows 0, 1, 2"),
    ],
)
def test_bad_graphs(graph, ids, message):
    with pytest.raises(ValueError, match=message):
        neighborhoods(cb.network(graph, id="id"), {"id": ids})
