import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial import cKDTree

import causalbound as cb

COIN, KNN, AGAINST = cb.bernoulli(0.5), cb.knn(6, 4), "speak against monotonicity"


def streets(own, near, seed=0, n=1500):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.random(n), "y": rng.random(n), "treat": rng.integers(0, 2, n)})
    others = cKDTree(data[["x", "y"]]).query(data[["x", "y"]], 6)[1][:, 1:]
    data["share"] = data.treat.to_numpy()[others].mean(axis=1)
    return data.assign(crime=rng.poisson(10 + own * data.treat + near * data.share))


def objections(analysis, data, exposure=KNN, **options):
    result = analysis("crime ~ treat", data, exposure, **{"design": COIN} | options)
    return [note for note in result.notes if AGAINST in note]


@pytest.mark.parametrize("method", ["choi", "centered", "guarded", "finite"])
def test_displacement_gets_one_warning_that_points_to_effects(method):
    with pytest.warns(cb.CausalBoundWarning, match="bound may be false.*effects()"):
        (message,) = objections(cb.bound, streets(-4, 4), method=method)
    assert "increase" not in message


@pytest.mark.allows("against")
def test_the_table_agrees_with_regressions():
    data = streets(-4, 4)
    result = cb.bound("crime ~ treat", data, KNN, design=COIN, method="guarded")
    own, *neighbors, _ = result.monotonicity.itertuples()
    means = data.groupby("treat").crime.mean()
    assert (own.estimate, own.pvalue) == pytest.approx((means[1] - means[0], 1))
    for row, arm in zip(neighbors, (1, 0), strict=True):
        fit = stats.linregress(data.share[data.treat == arm], data.crime[data.treat == arm])
        assert row.estimate == pytest.approx(fit.slope)
        assert stats.norm.isf(row.pvalue) == pytest.approx(fit.slope / fit.stderr, rel=0.25)
    assert " ".join(str(result.summary()).split()).endswith("the data speak against that.")


@pytest.mark.parametrize(
    ("own", "given", "other"), [(2, "decrease", "increase"), (-2, "increase", "decrease")]
)
@pytest.mark.allows("against")
def test_the_wrong_direction_names_the_other(own, given, other):
    (message,) = objections(cb.bound, streets(own, own), direction=given)
    assert f'pass direction="{other}"' in message
    assert objections(cb.bound, streets(own, own), direction=other) == []


@pytest.mark.allows("against")
def test_it_does_not_send_the_user_to_a_direction_that_fails_too():
    (message,) = objections(cb.bound, streets(-4, 4), direction="increase")
    assert 'direction="decrease" is doubtful too' in message


@pytest.mark.allows("against")
def test_a_scan_warns_once_and_keeps_every_table():
    exposures = [None, KNN, cb.knn(4, 3)]
    assert len(objections(cb.scan, streets(-4, 4), exposures)) == 1
    scanned = cb.scan("crime ~ treat", streets(-4, 4), exposures)
    assert scanned.monotonicity.groupby("exposure", sort=False).size().tolist() == [1, 4, 4]


@pytest.mark.allows("against")
def test_two_stages_need_no_exposure_to_show_harm_to_neighbors():
    design, rng = cb.two_stage("v", [0.2, 0.8]), np.random.default_rng(0)
    data = pd.DataFrame({"v": np.arange(1200) // 20})
    data = data.join(cb.assign(data, design, rng=0))
    data["crime"] = rng.poisson(10 - 6 * data.treat + 5 * data.saturation)
    assert len(objections(cb.bound, data, None, design=design)) == 1


@pytest.mark.allows("against")
def test_with_no_effect_the_p_values_are_uniform():
    data, rng = streets(0, 0, n=300), np.random.default_rng(1)
    data["crime"] = rng.poisson(5 * np.exp(np.sin(6 * data.x)))
    found = [
        cb.bound(
            "crime ~ treat", data.assign(treat=rng.random(300) < 0.5), KNN, design=COIN
        ).monotonicity.pvalue
        for _ in range(100)
    ]
    assert all(stats.kstest(column, "uniform").pvalue > 0.001 for column in np.transpose(found))


@pytest.mark.allows("against")
def test_a_few_villages_are_enough_to_show_the_wrong_direction():
    rng, village = np.random.default_rng(0), np.arange(160) // 20
    crime = rng.normal(10 + 0.3 * rng.normal(size=8)[village] + 3 * (village % 2))
    data = pd.DataFrame({"treat": village % 2, "v": village, "crime": crime})
    result = cb.bound("crime ~ treat", data, design=cb.bernoulli(0.5, clusters="v"))
    means = data.groupby("v").crime.mean()
    textbook = stats.ttest_ind(means[1::2], means[::2], alternative="greater").pvalue
    assert result.monotonicity.pvalue.iloc[0] == pytest.approx(textbook)
    assert AGAINST in result.notes[0]
