import numpy as np
import pandas as pd
import pytest
from scipy.spatial import cKDTree

import causalbound as cb


@pytest.mark.parametrize("km", [5, 10])
@pytest.mark.parametrize("blocks", ["", " + C(block)"])
def test_the_observers_treated_nearby_is_no_baseline(real, km, blocks):
    areas, pairs = real("observers").set_index("area"), real("observer_distances")
    pairs = pairs[pairs.km <= km]
    ends = np.concatenate([pairs[["from", "to"]], pairs[["to", "from"]]]).T
    nearby = areas.treated[ends[1]].groupby(ends[0]).sum()
    areas["nearby"] = nearby.reindex(areas.index, fill_value=0)
    design = cb.two_stage("constituency", "saturation", blocks="block")
    with pytest.warns(cb.CausalBoundWarning) as caught:
        cb.effects(f"growth ~ treated + nearby{blocks}", areas, design=design)
    assert sum("'nearby' follow the" in str(each.message) for each in caught) == 1


@pytest.mark.allows("tails")
def test_a_small_study_sees_it_too():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.random((80, 2)), columns=["x", "y"])
    near = cKDTree(data).query(data, 5)[1][:, 1:]
    treat = rng.random(80) < 0.5
    data = data.assign(treat=treat, nearby=treat[near].sum(axis=1), out=rng.normal(size=80))
    with pytest.warns(cb.CausalBoundWarning, match="'nearby' follow the neighbors'"):
        cb.effects("out ~ treat + nearby", data, cb.knn(5, 3), design=cb.bernoulli(0.5))


def test_a_category_with_one_level_changes_nothing(schools):
    found = cb.effects("infections ~ treat + C(zone)", schools.assign(zone="all"))
    assert found.bse.equals(cb.effects("infections ~ treat", schools).bse)


@pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
def test_a_trial_of_30_villages_sees_it_and_spares_the_number_of_villages_nearby():
    rng, village = np.random.default_rng(0), np.arange(240) // 8
    design, codes = cb.complete(clusters="village"), {"treated_nearby": [], "nearby": []}
    for _ in range(10):
        place, treat = rng.random((30, 2)) * 12, rng.permutation(30) % 2
        near = np.linalg.norm(place[:, None] - place, axis=2) < 3
        np.fill_diagonal(near, False)
        columns = {"treat": treat, "treated_nearby": near @ treat, "nearby": near.sum(axis=1)}
        data = pd.DataFrame(place, columns=["x", "y"]).assign(**columns).iloc[village]
        data = data.reset_index(names="village").assign(out=rng.normal(size=240))
        for name, found in codes.items():
            fit = cb.effects(f"out ~ treat + {name}", data, cb.radius(3, share=0.5), design=design)
            found += [note.code for note in fit.notes]
    assert codes["treated_nearby"].count("covariates_follow_draw") == 10
    assert "covariates_follow_draw" not in codes["nearby"]
