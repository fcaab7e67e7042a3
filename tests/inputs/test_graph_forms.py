import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import causalbound as cb

from ..cases import neighborhoods

G = nx.gnm_random_graph(30, 50, seed=1)
DATA = pd.DataFrame({"id": range(30), "out": np.arange(30) % 7, "treat": np.arange(30) % 2})
EDGES = nx.to_pandas_edgelist(G)
RIGHT = [{i, *G[i]} for i in range(30)]
SORTED = DATA.sort_values("out")


def survey():
    friends = pd.DataFrame([dict(enumerate(G[i])) for i in range(30)]).rename(
        columns=lambda k: f"friend{k + 1}"
    )
    return friends.rename_axis("id").reset_index()


FORMS = {
    "dict of lists": lambda: nx.to_dict_of_lists(G),
    "view": lambda: G.edges,
    "view with data": lambda: G.edges(data=True),
    "generator": lambda: iter(G.edges),
    "wave first": lambda: EDGES.assign(wave=1)[["wave", "source", "target"]],
    "X first": lambda: EDGES.set_axis(["a", "b"], axis=1).rename_axis("X").reset_index(),
    "...1 first": lambda: EDGES.set_axis(["a", "b"], axis=1).rename_axis("...1").reset_index(),
    "survey": survey,
    "adjacency with ids": lambda: nx.to_pandas_adjacency(G)[::-1].rename_axis("id").reset_index(),
    "from and to": lambda: {"from": list(EDGES.source), "to": list(EDGES.target)},
    "source as the index": lambda: EDGES.assign(weight=2).set_index("source"),
    "both as the index": lambda: EDGES.assign(weight=2, year=3).set_index(["source", "target"]),
    "weights by pair": lambda: EDGES.assign(weight=1.0).set_index(["source", "target"]).weight,
    "numbered edges": lambda: EDGES.set_axis(["a", "b"], axis=1).rename_axis("edge"),
    "weights": lambda: EDGES.set_axis(["a", "b"], axis=1).assign(weight=np.arange(50) % 9),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_graph(form):
    exposure = cb.network(FORMS[form](), id="id")
    assert neighborhoods(exposure, DATA) == RIGHT
    assert neighborhoods(exposure, DATA) == RIGHT


def warned(match, data, exposure=None, **options):
    with pytest.warns(cb.CausalBoundWarning, match=match):
        cb.bound("out ~ treat", data, exposure, **options)


@pytest.mark.allows("aside", "missed")
def test_a_third_column_of_ids_warns():
    warned(
        "are ids too", DATA, cb.network(EDGES.set_axis(["a", "b"], axis=1).assign(c=EDGES.source))
    )


@pytest.mark.allows("missed")
def test_an_index_of_ids_warns():
    edges = EDGES.set_axis(["a", "b"], axis=1).assign(calls=2).set_index("a")
    warned("its index, 'a', holds ids", DATA, cb.network(edges))


@pytest.mark.parametrize(
    "marks",
    [{"knows": lambda x: x}, {"tie": lambda x: x > 0, "km": 1}, {"weight": lambda x: x / 7}],
)
@pytest.mark.allows("no_bound")
def test_a_table_of_all_pairs_warns(marks):
    pairs = nx.to_pandas_adjacency(G).stack().rename_axis(["i", "j"])
    columns = {name: f(pairs) if callable(f) else f for name, f in marks.items()}
    warned("no or blank in 770 of them", DATA, cb.network(pd.DataFrame(columns).reset_index()))


@pytest.mark.parametrize("third", [{"wave": np.arange(50) % 2}, {"weight": np.arange(50) + 1}])
def test_a_column_that_describes_the_edges_raises_no_warning(third):
    described, plain = (
        cb.bound("out ~ treat", DATA, cb.network(edges, 2), method="guarded")
        for edges in (EDGES.assign(**third), EDGES)
    )
    assert described.upper == plain.upper
    assert len(described.notes) == len(plain.notes) + ("weight" in third)


def test_distances_passed_as_a_graph_warn():
    points = np.random.default_rng(0).random((30, 2))
    warned("links nearly every pair", DATA, cb.network(cdist(points, points), 3))


def test_lists_of_neighbors_without_their_units_get_a_remedy():
    lists = [list(G[i]) for i in range(30)]
    with pytest.raises(ValueError, match=r"dict\(enumerate"):
        neighborhoods(cb.network(lists), DATA)
    assert neighborhoods(cb.network(dict(enumerate(lists))), DATA) == RIGHT
    table = pd.DataFrame({"id": range(30), "friends": lists})
    with pytest.raises(ValueError, match="explode"):
        neighborhoods(cb.network(table), DATA)
    assert neighborhoods(cb.network(table.explode("friends").dropna()), DATA) == RIGHT


@pytest.mark.allows("few_draws", "no_bound")
def test_default_labels_against_a_sorted_frame_warn():
    libpysal = pytest.importorskip("libpysal")
    warned("may be mere positions", SORTED, cb.network(libpysal.weights.lat2W(5, 6)))
    draws = pd.DataFrame(np.random.default_rng(0).random((30, 50)) < 0.5)
    warned("may be mere positions", SORTED, design=cb.from_draws(draws))


@pytest.mark.allows("aside", "missed")
def test_id_with_an_unlabelled_matrix_warns():
    warned("id= has no effect", SORTED, cb.network(nx.to_numpy_array(G), id="id"))


@pytest.mark.parametrize("make", [lambda **o: cb.radius(0.3, **o), lambda **o: cb.knn(5, **o)])
def test_a_long_table_of_distances(make):
    points = np.random.default_rng(0).random((30, 2))
    gaps = cdist(points, points)
    first, second = np.nonzero(np.triu(gaps < 0.35, 1))
    long = pd.DataFrame({"a": first + 100, "b": second + 100, "km": gaps[first, second]})
    data = DATA.assign(id=DATA.id + 100)
    square = np.where(gaps < 0.35, gaps, np.inf)
    assert neighborhoods(make(distances=long, id="id"), data) == neighborhoods(
        make(distances=square), data
    )


@pytest.mark.allows("aside", "missed")
def test_ids_that_a_column_holds_too_are_not_taken_for_row_numbers_in_silence():
    warned("Pass id='id'", SORTED.reset_index(drop=True), cb.network(EDGES))
    assert not any(
        "row numbers" in note for note in cb.bound("out ~ treat", DATA, cb.network(EDGES)).notes
    )
