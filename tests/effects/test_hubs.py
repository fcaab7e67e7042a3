"""The variance that visits no pairs."""

import numpy as np
import pandas as pd
import pytest

import causalbound as cb

from .. import reference

COIN = cb.bernoulli(0.5)


def units(n):
    rng = np.random.default_rng(0)
    return pd.DataFrame({"treat": rng.random(n) < 0.5, "y": rng.normal(size=n), "x": rng.random(n)})


@pytest.mark.allows("left_out", "tails", "unlike")
def test_where_no_two_units_share_two_cells_it_is_the_usual_variance():
    data = units(1200)
    follows = pd.DataFrame({"fan": np.arange(200, 1200), "hub": np.arange(1000) % 200})
    given = "y ~ treat + x", data, cb.network(follows, directed=True)
    usual, free = (cb.effects(*given, design=COIN, probabilities=p) for p in ("auto", "pair-free"))
    np.testing.assert_allclose(free.conf_int(), usual.conf_int(), rtol=1e-9)
    assert "pair-free" in free.notes[0]


@pytest.mark.allows("left_out", "tails", "unlike")
def test_a_hub_is_not_refused():
    n, rng = 100_000, np.random.default_rng(1)
    edges = np.vstack(
        [
            rng.integers(0, n, (2 * n, 2)),
            np.column_stack([np.zeros(35_000, int), np.arange(35_000)]),
        ]
    )
    data = units(n).assign(y=lambda d: d.y + d.treat)
    found = cb.effects("y ~ treat", data, cb.network(edges, share=0.6), design=COIN)
    assert any("pair-free" in note for note in found.notes)
    assert found.params["direct"] == pytest.approx(1, abs=0.04)
    assert found.bse["direct"] < 0.03


@pytest.mark.allows("left_out", "tails", "unlike")
def test_wide_neighborhoods_get_a_warning():
    with pytest.warns(cb.CausalBoundWarning, match="far too wide"):
        cb.effects("y ~ treat", units(2000), cb.knn(30, 16, coords="x"), probabilities="pair-free")


def test_hubs_alone_are_no_reason_for_doubt():
    graph = pytest.importorskip("networkx").barabasi_albert_graph(2000, 4, seed=1)
    data, rng = pd.DataFrame({"id": range(2000)}), np.random.default_rng(0)
    data["treat"], data["y"] = rng.integers(0, 2, 2000), rng.normal(size=2000)
    exposure = cb.network(graph, share=0.5, id="id")
    found = cb.effects("y ~ treat", data, exposure, design=cb.bernoulli(0.5))
    assert not any("where those clumps landed" in note for note in found.notes)


@pytest.mark.parametrize(("few", "tolerance"), [(np.inf, 1e-9), (0, 0.1)])
@pytest.mark.allows("tails")
def test_the_degrees_of_freedom_are_those_of_the_dense_form(few, tolerance, monkeypatch):
    monkeypatch.setattr("causalbound.variances.overlap._FEW_PAIRS", few)
    data, exposure = units(900), cb.knn(5, 3, coords=["x", "z"])
    data["x"], data["z"] = np.random.default_rng(1).random((2, 900))
    found = cb.effects(
        "y ~ treat", data, exposure, design=cb.bernoulli(0.5), probabilities="pair-free"
    )
    members = np.zeros((900, 900))
    for unit, hood in enumerate(reference.nearest(data[["x", "z"]].to_numpy(), 5)):
        members[unit, list(hood)] = 1
    at = (found.levels.treated == 1) & (found.levels.neighborhood == "high")
    kernel, n = (members @ members.T)[np.ix_(at, at)], at.sum()
    np.fill_diagonal(kernel, 1)
    form = (np.eye(n) - 1 / n) @ kernel @ (np.eye(n) - 1 / n)
    expected = np.trace(form) ** 2 / (form**2).sum()
    assert found.means.df[1, "high"] == pytest.approx(expected, rel=tolerance)
