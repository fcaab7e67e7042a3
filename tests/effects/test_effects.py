import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import causalbound as cb

from .. import reference
from ..cases import DESIGNS, TWO_STAGE, make_case, neighborhoods

COIN, KNN, PLAIN = cb.bernoulli(0.5), cb.knn(6, 4), "infections ~ treat"


def others(case, x):
    return np.column_stack([np.atleast_2d(x)[:, hood[1:]].sum(axis=1) for hood in case.hoods])


def assert_chances(result, case, value_of):
    found = value_of(case.assignments)
    for (own, value), prob in result.level_prob.items():
        np.testing.assert_allclose(
            prob, case.weight @ ((case.assignments == own) & (found == value)), atol=1e-12
        )
    np.testing.assert_allclose(result.level_prob.sum(axis=1), 1)
    assert (result.levels.neighborhood == value_of(case.data.treat.to_numpy()[None] * 1)[0]).all()


@pytest.mark.parametrize("design", DESIGNS + TWO_STAGE)
@pytest.mark.parametrize("exposure", ["knn", "directed", "groups", "parity"])
@pytest.mark.allows(
    "left_out", "no_estimate", "no_interval", "ruled_out", "tails", "unlike", "very_few"
)
def test_level_probabilities_equal_enumeration(exposure, design):
    case = make_case(exposure, design, 2)

    def fit(**options):
        return cb.effects("out ~ treat", case.data, case.exposure, design=case.design, **options)

    def high(x):
        lifted = [
            reference.exposed(case.hoods, np.where(np.arange(10) == i, 1, x), **case.rule)[:, i]
            for i in range(10)
        ]
        return np.where(np.column_stack(lifted), "high", "low")

    share = np.maximum(np.array(case.sizes) - 1, 1)
    assert_chances(fit(), case, high)
    assert_chances(fit(counts=[1, 2]), case, lambda x: np.minimum(others(case, x), 2))
    assert_chances(fit(shares=[0.5, 1]), case, lambda x: np.floor(2 * others(case, x) / share) / 2)


@pytest.mark.parametrize("design", DESIGNS + TWO_STAGE)
@pytest.mark.allows("left_out", "no_estimate", "no_interval")
def test_ring_probabilities_equal_enumeration(design):
    case = make_case("own", design, 2)
    gaps = cdist(*[case.data[["x", "y"]]] * 2)

    def ring(x):
        nearest = np.where(x[:, None, :] == 1, gaps, np.inf).min(axis=2)
        return np.select([x == 1, nearest <= 1, nearest <= 2.5], [0, 1, 2.5], np.inf)

    assert_chances(
        cb.effects("out ~ treat", case.data, cb.rings([1, 2.5]), design=case.design), case, ring
    )


@pytest.mark.allows("no_interval")
def test_rings_on_a_graph_count_hops():
    data = {"out": np.arange(9.0), "treat": [1, 0, 0, 0, 0, 0, 0, 1, 1]}
    path = pd.DataFrame({"from": range(8), "to": range(1, 9)})
    result = cb.effects("out ~ treat", data, cb.rings([1, 2], graph=path), design=COIN)
    assert result.levels.neighborhood.tolist() == [0, 1, 2, np.inf, np.inf, 2, 1, 0, 0]
    with pytest.raises(TypeError, match="for effects"):
        cb.bound("out ~ treat", data, cb.rings([1], graph=path))


@pytest.mark.parametrize("exposure", [KNN, cb.rings([3, 6])], ids=repr)
@pytest.mark.allows("left_out", "unlike")
def test_simulated_chances_approach_the_exact_ones(schools, exposure):
    exact, drawn = (
        cb.effects(PLAIN, schools, exposure, design=cb.complete(), probabilities=p)
        for p in ("exact", "simulated")
    )
    np.testing.assert_allclose(drawn.level_prob, exact.level_prob, atol=0.025)
    assert "draws" in drawn.probabilities


@pytest.mark.allows("very_few")
def test_horvitz_thompson_averages_to_the_truth():
    """Every assignment puts two clusters or more in each arm, so that none gives NaN."""
    potential, found = np.random.default_rng(0).normal(size=(2, 8)), []
    data = pd.DataFrame({"pair": [0, 0, 0, 1, 2, 2, 3, 4], "block": [0, 0, 0, 0, 0, 0, 1, 1]})
    x, weight = reference.assignments(
        [1, 1, 1, 0, 0, 0, 1, 0], blocks=data.block, clusters=data.pair
    )
    for treat in x:
        drawn = data.assign(treat=treat, out=potential[treat, np.arange(8)])
        found.append(
            cb.effects(
                "out ~ treat",
                drawn,
                design=cb.complete(blocks="block", clusters="pair"),
                method="ht",
            ).means.estimate
        )
    np.testing.assert_allclose(weight @ np.array(found), potential.mean(axis=1))


@pytest.mark.parametrize("design", ["coins", "many_p", "clusters", "pairs"])
@pytest.mark.parametrize(("terms", "method"), [("", "hajek"), (" + baseline", "hajek"), ("", "ht")])
@pytest.mark.allows("tails")
def test_the_variance_equals_the_dense_transcription(schools, design, terms, method):
    cell = np.argsort(np.argsort(schools.lon.to_numpy())) // (
        1 if design in ("coins", "many_p") else 2
    )
    treat = {
        "clusters": schools.treat.to_numpy()[cell],
        "pairs": schools.groupby(cell).cumcount(),
    }.get(design, schools.treat)
    data = schools.assign(cell=cell, treat=treat, infections=schools.infections - 20)
    chosen = {
        "coins": COIN,
        "many_p": cb.bernoulli(np.linspace(0.3, 0.7, 200)),
        "clusters": cb.bernoulli(0.5, clusters="cell"),
        "pairs": cb.complete(blocks="cell"),
    }[design]
    exposure = cb.radius(5, share=0.7)
    result = cb.effects(PLAIN + terms, data, exposure, design=chosen, method=method, alpha=0.1)
    cells = [set(cell[list(hood)]) for hood in neighborhoods(exposure, data)]
    D = np.array([[bool(a & b) for b in cells] for a in cells])
    for term, pair in {
        "direct": [(1, "low"), (0, "low")],
        "spillover": [(0, "high"), (0, "low")],
        "total": [(1, "high"), (0, "low")],
    }.items():
        sides = [
            ((data.treat == own) & (result.levels.neighborhood == value)).to_numpy()
            for own, value in pair
        ]
        chances = [result.level_prob[level].to_numpy() for level in pair]
        value, se, df, n = reference.level_effect(
            data.infections.to_numpy(),
            sides,
            chances,
            D,
            data.baseline if terms else None,
            method == "ht",
        )
        row = result.to_frame().set_index("term").loc[term]
        expected = (
            value,
            se,
            df,
            n,
            value + se * stats.t.ppf(0.95, df),
            2 * stats.t.sf(abs(value) / se, df),
        )
        assert tuple(
            row[["estimate", "std_error", "df", "nobs", "upper", "pvalue"]]
        ) == pytest.approx(expected)
        assert result.compare(*pair).upper == row.upper


def test_with_clusters_it_is_close_to_the_cluster_robust_error():
    from statsmodels.formula.api import ols

    rng = np.random.default_rng(0)
    village = np.repeat(np.arange(120), rng.integers(3, 30, 120))
    data = pd.DataFrame(
        {
            "village": village,
            "treat": village % 2,
            "out": rng.normal(size=120)[village] + rng.normal(size=len(village)),
        }
    )
    ours = cb.effects("out ~ treat", data, design=cb.complete(clusters="village"))
    theirs = ols("out ~ treat", data).fit(cov_type="cluster", cov_kwds={"groups": village})
    assert ours.params["direct"] == pytest.approx(theirs.params["treat"])
    assert ours.bse["direct"] == pytest.approx(theirs.bse["treat"], rel=0.02)
    by_village = cb.effects(
        "out ~ treat", data, design=cb.complete(clusters="village"), average="clusters"
    )
    assert by_village.params["direct"] == pytest.approx(
        ols("out ~ treat", data.groupby("village").mean()).fit().params["treat"]
    )


@pytest.mark.allows("tails")
def test_the_hospital_trial_as_the_peers_have_it(real):
    result = cb.effects(
        "expenditure ~ assigned",
        real("hospital"),
        design=cb.two_stage("village", "saturation"),
        average="clusters",
    )
    found = result.to_frame().set_index("term")[["estimate", "std_error"]]
    found.loc["direct at 0.8"] = result.compare((1, 0.8), (0, 0.8))[found.columns].astype(float)
    peers = {
        "direct": (1666.24, 728.84),
        "direct at 0.8": (-221.79, 621.91),
        "spillover": (210.72, 760.73),
        "total": (-11.07, 721.09),
        "overall": (-632.65, 714.78),
    }
    for term, numbers in peers.items():
        assert tuple(found.loc[term]) == pytest.approx(numbers, abs=0.006)


def test_the_observers_trial(real):
    exposure = cb.rings([5, 10], distances=real("observer_distances"), id="area")
    result = cb.effects(
        "growth ~ treated",
        real("observers"),
        exposure,
        design=cb.two_stage("constituency", "saturation", blocks="block"),
    )
    assert list(result.params.index) == ["direct", "spillover at 5", "spillover at 10"]
    assert result.bse.notna().all()
    assert result.params["direct"] < result.params["spillover at 5"]


@pytest.fixture
def villages():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"village": np.repeat(np.arange(120), rng.integers(6, 20, 120))})
    data = data.join(cb.assign(data, cb.two_stage("village", [0, 0.5, 1]), rng=0))
    data["before"] = rng.normal(size=len(data))
    return data.assign(
        out=3 * data.treat + 4 * data.saturation + 2 * data.before + rng.normal(size=len(data))
    )


@pytest.mark.parametrize(("terms", "method"), [("", "hajek"), (" + before", "hajek"), ("", "ht")])
def test_saturations_of_zero_and_one(villages, terms, method):
    result = cb.effects(
        "out ~ treat" + terms, villages, design=cb.two_stage("village", [0, 0.5, 1]), method=method
    )
    truth = pd.Series(
        {
            "spillover at 0.5": 2,
            "total at 0.5": 5,
            "total at 1": 7,
            "overall at 0.5": 3.5,
            "overall at 1": 7,
            "direct at 0.5": 3,
        }
    )
    assert ((result.params - truth).abs() < 3 * result.bse).all()
    assert list(result.params.index) == list(truth.index)
    assert any("Left out 'direct', 'spillover at 1'" in note for note in result.notes)


def test_a_cluster_with_one_arm_empty_is_reported(villages):
    first = villages.village[villages.saturation == 0.5].iloc[0]
    data = villages.assign(treat=villages.treat * (villages.village != first))
    with pytest.warns(cb.CausalBoundWarning, match="1 cluster with no unit in an arm"):
        cb.effects("out ~ treat", data, design=cb.two_stage("village", "saturation"))


@pytest.mark.allows("no_estimate", "no_interval")
def test_thin_levels(schools):
    with pytest.warns(cb.CausalBoundWarning) as caught:
        result = cb.effects(PLAIN, schools, cb.knn(12), design=COIN)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "Nobody reached (0, 'high'), (1, 'high')" in messages
    assert result.params.isna().tolist() == [False, True, True, True]
    assert result.conf_int().loc["total"].isna().all()
    with pytest.warns(cb.CausalBoundWarning, match="effective count"):
        cb.effects(
            PLAIN,
            schools.assign(v=schools.school % 3 * 2 + schools.treat),
            design=cb.complete(clusters="v"),
        )
    with pytest.warns(cb.CausalBoundWarning, match=r"Left out \d+ units of 200"):
        cb.effects(PLAIN, schools, cb.radius(3, 2))
    with pytest.warns(cb.CausalBoundWarning, match="all depend on one cluster"):
        cb.effects(
            PLAIN,
            schools.assign(v=schools.treat * schools.school),
            design=cb.complete(clusters="v"),
        )
    with pytest.warns(cb.CausalBoundWarning, match="do not vary"):
        assert cb.effects("enrolled ~ treat", schools.assign(enrolled=0.1)).pvalues.isna().all()


def test_a_small_arm_that_missed_the_rare_events_gets_one_warning():
    treated, events = np.arange(600) < 60, np.arange(600) % 25 == 0
    seen, missed = ({"t": treated, "sick": sick} for sick in (events, events & ~treated))
    assert cb.effects("sick ~ t", seen, design=cb.bernoulli(0.1)).pvalues.iloc[0] > 0.5
    with pytest.warns(cb.CausalBoundWarning, match="may have missed.*exact") as caught:
        result = cb.effects("sick ~ t", missed, design=cb.bernoulli(0.1))
    assert len(caught) == 1
    assert result.pvalues.iloc[0] < 0.001 < 0.05 < stats.fisher_exact([[0, 60], [21, 519]]).pvalue


def test_a_subset_keeps_its_neighbors_and_a_result_travels(schools):
    inside = schools.school % 3 > 0
    result = pickle.loads(pickle.dumps(cb.effects(PLAIN, schools, KNN, design=COIN, subset=inside)))
    level = cb.effects(PLAIN, schools, KNN, design=COIN).levels
    means = schools[inside].groupby([level.treated, level.neighborhood]).infections.mean()
    for key in itertools.product((0, 1), ("low", "high")):
        assert result.means.estimate[key] == pytest.approx(means[key])
    assert result.compare((1, "high"), (0, "high")).estimate == pytest.approx(
        means[1, "high"] - means[0, "high"]
    )
    assert "assuming that a unit's infections depends only on" in " ".join(
        str(result.summary()).split()
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"counts": [1], "shares": [0.5]}, "not both"),
        ({"shares": [25, 75]}, "at most 1"),
        ({"counts": [2, 1]}, "rising order"),
        ({"counts": [0.5]}, "whole numbers"),
        ({"average": "clusters"}, "needs clusters"),
        ({"exposure": None, "counts": [1]}, "need an exposure"),
    ],
)
def test_bad_arguments(schools, options, message):
    with pytest.raises(ValueError, match=message):
        cb.effects(PLAIN, schools, **{"exposure": KNN} | options)


def test_where_no_neighborhood_can_be_low_the_arms_are_compared(schools):
    plain = cb.effects(PLAIN, schools).params
    assert cb.effects(PLAIN, schools, cb.knn(6, 1)).params.to_dict() == pytest.approx(
        plain.to_dict()
    )


def test_a_unit_is_left_out_under_a_twentieth_of_the_mean_chance(schools):
    p = np.append([0.02, 0.03], np.full(198, 0.5))
    assert cb.effects(PLAIN, schools, design=cb.bernoulli(p)).to_frame().nobs[0] == 199


@pytest.mark.allows("no_interval", "not_fixed")
def test_blocks_that_deal_unevenly_are_weighted():
    village = np.repeat(np.arange(16), 10)
    saturation = np.take([0.2] * 6 + [0.8] * 2 + [0.2] * 2 + [0.8] * 6, village)
    data = pd.DataFrame(
        {
            "village": village,
            "block": village // 8,
            "saturation": saturation,
            "treat": np.arange(160) % 10 < 10 * saturation,
        }
    )
    result = cb.effects(
        "I(10 * block) ~ treat", data, design=cb.two_stage("village", "saturation", blocks="block")
    )
    np.testing.assert_allclose(result.means.estimate, 5)


@pytest.mark.allows("no_interval")
def test_covariates_are_averaged_as_the_outcome_is(villages):
    data = villages.assign(
        size=villages.groupby("village").out.transform("size"), treat=villages.village % 2
    )
    result = cb.effects(
        "out ~ treat + size",
        data.assign(out=data["size"] * data.treat),
        design=cb.complete(clusters="village"),
        average="clusters",
    )
    assert result.params["direct"] == pytest.approx(data.groupby("village").size().mean())


def test_a_hot_spot_is_noted_though_no_single_unit_stands_out():
    rng = np.random.default_rng(0)
    village = np.arange(3000) // 30
    data = {"village": village, "treat": village % 2, "out": rng.normal(3.0 * (village < 2))}
    result = cb.effects("out ~ treat", data, design=cb.complete(clusters="village"))
    assert "rests on a few units or clumps" in result.notes[0]
