import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import causalbound as cb

from ..cases import neighborhoods


def inside(labels, exposure, data):
    labels = labels.to_numpy()
    return np.mean(
        [
            labels[i] == labels[j]
            for i, hood in enumerate(neighborhoods(exposure, data))
            for j in hood - {i}
        ]
    )


@pytest.mark.parametrize("shift", [0, 145.5])
def test_a_map_gives_compact_clusters_of_one_size(shift):
    data = cb.datasets.simulated_schools(1003).set_index("school")
    data["lon"] = (data.lon + shift + 180) % 360 - 180
    data.loc[:30, ["lon", "lat"]] = data.loc[1, ["lon", "lat"]].to_numpy()
    labels = cb.make_clusters(data, cb.knn(6), 20)
    assert labels.index.equals(data.index)
    assert set(labels.value_counts()) == {20, 21}
    assert labels.attrs["share_inside"] == pytest.approx(inside(labels, cb.knn(6), data))
    assert ((data.lon % 360).groupby(labels).agg(np.ptp) < 0.5).all()
    assert labels.equals(cb.make_clusters(data, cb.knn(6), 20))


def network():
    graph = nx.disjoint_union_all(
        [nx.connected_caveman_graph(12, 10), *[nx.path_graph(3)] * 5, nx.empty_graph(15)]
    )
    return pd.DataFrame(index=np.random.default_rng(0).permutation(150)), cb.network(graph)


@pytest.mark.allows("positions")
def test_a_network_is_cut_between_its_communities():
    pytest.importorskip("pymetis")
    data, exposure = network()
    labels = cb.make_clusters(data, exposure, 10)
    assert labels.attrs["share_inside"] == pytest.approx(inside(labels, exposure, data))
    assert labels.attrs["share_inside"] > 0.95
    assert labels.value_counts().between(7, 13).all()
    assert all(labels[[k, k + 1, k + 2]].nunique() == 1 for k in range(120, 135, 3))


@pytest.mark.allows("positions")
def test_without_metis_it_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    with pytest.warns(cb.CausalBoundWarning, match="pip install pymetis"):
        assert cb.make_clusters(*network(), 10).nunique() == 15


def test_groups_stay_whole_and_a_size_must_fit(schools):
    data = schools.assign(home=schools.index // 4)
    assert cb.make_clusters(data, cb.groups("home"), 12).attrs["share_inside"] == 1
    with pytest.raises(ValueError, match="leave two clusters"):
        cb.make_clusters(data, cb.knn(6), 200)
