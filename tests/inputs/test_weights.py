import io

import numpy as np
import pandas as pd
import pytest

import causalbound as cb

from ..cases import neighborhoods

pytestmark = pytest.mark.allows("very_few", "no_bound")

DATA = pd.DataFrame({"y": np.arange(12.0), "t": np.arange(12) % 4 < 2})
RING = pd.DataFrame({"from": range(12), "to": [*range(1, 12), 0], "weight": [0, 1, 2] * 4})


def notes(graph):
    return " ".join(cb.bound("y ~ t", DATA, cb.network(graph, 2), method="guarded").notes)


def adjacency():
    matrix = np.zeros((12, 12))
    matrix[RING["from"], RING.to] = RING.weight
    return matrix + matrix.T


def networkx_graph():
    return pytest.importorskip("networkx").from_pandas_edgelist(RING, "from", "to", "weight")


def igraph_graph():
    return pytest.importorskip("igraph").Graph.DataFrame(RING, directed=False)


@pytest.mark.parametrize("graph", [networkx_graph, igraph_graph])
def test_an_edge_of_weight_0_is_no_link(graph):
    linked = neighborhoods(cb.network(RING.query("weight > 0")), DATA)
    assert neighborhoods(cb.network(graph()), DATA) == linked
    with pytest.warns(cb.CausalBoundWarning, match="Left out 4 edges of weight 0"):
        assert "from 1 to 2, were not used" in notes(graph())


def test_weights_that_are_not_used_get_a_note():
    assert "from 1 to 2, were not used" in notes(adjacency())
    assert "from 1 to 3, were not used" in notes(RING.assign(weight=RING.weight + 1))
    assert "not used" not in notes(RING.assign(weight=5))
    assert "not used" not in notes((adjacency() > 0) / (adjacency() > 0).sum(1, keepdims=True))


def test_an_edge_list_with_weights_of_0_is_doubted():
    with pytest.warns(cb.CausalBoundWarning, match="those of weight 0 too"):
        notes(RING)


@pytest.mark.parametrize("index_col", [0, None])
@pytest.mark.parametrize("at", [1, 5, 13])
def test_a_blank_row_does_not_hide_an_adjacency_table(at, index_col):
    lines = pd.DataFrame((adjacency() > 0) * 1).to_csv().splitlines()
    lines.insert(at, "," * 12)
    table = pd.read_csv(io.StringIO("\n".join(lines)), index_col=index_col)
    assert neighborhoods(cb.network(table), DATA) == neighborhoods(cb.network(adjacency()), DATA)


def test_a_blank_row_in_place_of_a_units_row_is_an_error():
    matrix = (adjacency() > 0) * 1.0
    matrix[3] = np.nan
    for table, why in ((pd.DataFrame(matrix), "missing"), (pd.DataFrame(matrix).dropna(), "shape")):
        with pytest.raises(ValueError, match=f"adjacency matrix .*{why}"):
            notes(table)


@pytest.mark.parametrize(
    "column",
    [
        {"knows": ["Yes", "no", "yes"] * 4},
        {"knows": [True, False, True] * 4},
        {"tie": [1, None, 1] * 4},
    ],
)
def test_rows_that_say_there_is_no_link_are_doubted(column):
    with pytest.warns(cb.CausalBoundWarning, match="0, no or blank in 4"):
        notes(RING[["from", "to"]].assign(**column))
