import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import causalbound as cb

from ..cases import assert_covers

DESIGN = cb.complete(blocks="district", clusters="village")
ENDS = ["estimate_low", "estimate_high"]


def row(result, term="direct"):
    return result.to_frame().set_index("term").loc[term]


def lose(data, treated, control):
    luck = np.random.default_rng(5).random(len(data))
    return data.assign(y=data.y.where(luck > np.where(data.treat, treated, control)))


@pytest.mark.parametrize("exposure", [None, cb.knn(2, coords="x")], ids=repr)
def test_worst_cases_are_the_extremes_over_every_filling(pair, exposure):
    pair["treat"] = np.random.default_rng(0).random(len(pair)) < 0.5
    gone = [3, 50, 120, 200]
    lost = pair.assign(y=pair.y.mask(pair.index.isin(gone)))
    found = cb.effects("y ~ treat", lost, exposure, missing="worst", limits=(0, 20), weights="w")
    estimates = []
    for values in itertools.product((0, 20), repeat=len(gone)):
        lost.loc[gone, "y"] = values
        estimates.append(cb.effects("y ~ treat", lost, exposure, weights="w").params)
    assert_allclose(found.to_frame()[ENDS].T, [np.min(estimates, 0), np.max(estimates, 0)])
    assert found.params.isna().all()


@pytest.mark.parametrize("missing", ["worst", "trim"])
def test_with_no_losses_the_interval_is_the_usual_one(pair, missing):
    limits = (0, 20) if missing == "worst" else None
    found = row(cb.effects("y ~ treat", pair, design=DESIGN, missing=missing, limits=limits))
    usual = row(cb.effects("y ~ treat", pair, design=DESIGN))
    for name in ("lower", "upper", "pvalue"):
        assert found[name] == pytest.approx(usual[name], rel=1e-7)


def test_the_p_value_is_where_the_interval_meets_0(pair):
    pair["y"] += 1.1 * pair.treat
    result = cb.effects("y ~ treat", lose(pair, 0.1, 0.02), design=DESIGN, missing="trim")
    assert 1e-6 < result.pvalues["direct"] < 0.5
    assert result.conf_int(result.pvalues["direct"]).iloc[0, 1] == pytest.approx(0, abs=1e-8)


def lee(data):
    """By making as many copies of each unit as let the cut fall between two."""
    arms = [data.y[data.treat == arm] for arm in (True, False)]
    keep = min(arms[0].count() * len(arms[1]), arms[1].count() * len(arms[0]))
    first, second = (
        np.sort(np.repeat(y.dropna().to_numpy(), len(other))) for y, other in (arms, arms[::-1])
    )
    return first[:keep].mean() - second[-keep:].mean(), first[-keep:].mean() - second[:keep].mean()


@pytest.mark.parametrize("rates", [(0.3, 0.1), (0.05, 0.25)])
@pytest.mark.parametrize("tied", [False, True])
def test_trimming_splits_the_unit_at_the_cut(pair, rates, tied):
    data = lose(pair.assign(y=pair.y.round() if tied else pair.y), *rates)
    assert_allclose(row(cb.effects("y ~ treat", data, missing="trim"))[ENDS].tolist(), lee(data))


@pytest.mark.parametrize("rates", [(0.35, 0.1), (0.1, 0.35)])
def test_the_trimmed_errors_are_the_bootstraps(rates):
    rng = np.random.default_rng(0)
    data = lose(pd.DataFrame({"treat": np.arange(600) < 300, "y": rng.gamma(3, 1, 600)}), *rates)

    def ends(y):
        arms = [np.sort(part[~np.isnan(part)]) for part in (y[:300], y[300:])]
        k = min(map(len, arms))
        return arms[0][:k].mean() - arms[1][-k:].mean(), arms[0][-k:].mean() - arms[1][:k].mean()

    y = data.y.to_numpy()
    again = [
        ends(y[rng.integers(300, size=600) + 300 * ~data.treat.to_numpy()]) for _ in range(3000)
    ]
    found = row(cb.effects("y ~ treat", data, missing="trim"))
    # The ends are far apart, so each has a one-sided margin.
    margins = np.array([found.estimate_low - found.lower, found.upper - found.estimate_high])
    assert_allclose(margins / stats.t.ppf(0.95, found.df), np.std(again, axis=0), rtol=0.08)


def test_a_subgroups_difference_runs_from_least_less_most(pair):
    found = cb.effects("y ~ treat", lose(pair, 0.2, 0.1), design=DESIGN, missing="trim", by="sex")
    f, m, gap = (row(result) for result in found.values())
    assert gap.estimate_low == pytest.approx(m.estimate_low - f.estimate_high)
    assert gap.estimate_high == pytest.approx(m.estimate_high - f.estimate_low)
    assert gap.lower < gap.estimate_low < gap.estimate_high < gap.upper


def test_a_level_with_no_outcome_has_no_trimmed_estimate(pair):
    pair.loc[pair.treat, "y"] = np.nan
    with pytest.warns(cb.CausalBoundWarning, match="has an outcome"):
        assert cb.effects("y ~ treat", pair, missing="trim").conf_int().isna().all(axis=None)


@pytest.mark.parametrize(("direction", "fill"), [("decrease", 20), ("increase", 0)])
@pytest.mark.parametrize("method", ["choi", "guarded"])
@pytest.mark.allows("against", "box", "missed")
def test_a_bound_counts_the_lost_at_their_worst(pair, direction, fill, method):
    lost = lose(pair, 0.1, 0.2)
    options = {"design": DESIGN, "direction": direction, "cap": 20, "method": method}
    found = cb.bound("y ~ treat", lost, missing="worst", **options)
    filled = cb.bound("y ~ treat", lost.fillna(fill), **options)
    assert (found.lower, found.upper, found.nobs) == (filled.lower, filled.upper, len(pair))


def test_an_effect_fills_each_arm_in_its_own_way(pair):
    lost = lose(pair, 0.02, 0.02).assign(y=lambda d: d.y - 10)
    options = {"design": DESIGN, "target": "effect"}
    found = cb.bound("y ~ treat", lost, missing="worst", limits=(-8, 8), **options)
    filled = lost.assign(y=lost.y.fillna(pd.Series(np.where(lost.treat, 8.0, -8.0))))
    assert found.estimate == pytest.approx(cb.bound("y ~ treat", filled, **options).estimate)
    assert found.parts["treated"].observed_mean == pytest.approx(lost.y.fillna(8).mean())
    assert found.parts["control"].observed_mean == pytest.approx(lost.y.fillna(-8).mean())
    assert found.estimate < found.upper < 0


@pytest.mark.allows("dropped", "missed", "unlikely")
def test_the_bound_holds_when_treatment_drives_the_sick_away():
    rng, covered = np.random.default_rng(0), {"worst": 0, "drop": 0}
    sick = np.arange(300) < 90
    for _ in range(60):
        treat = rng.random(300) < 0.5
        y = np.where(sick & treat & (rng.random(300) < 0.5), np.nan, sick)
        for missing in covered:
            result = cb.bound("y ~ treat", {"y": y, "treat": treat}, missing=missing)
            covered[missing] += result.upper >= 0.3
    assert_covers(covered["worst"], 60)
    assert covered["drop"] < 20


@pytest.mark.parametrize("analysis", [cb.effects, cb.bound, cb.randomization_test])
@pytest.mark.allows("missed", "box")
def test_dropping_says_whether_losses_differ(pair, analysis):
    for rates, words in (((0.4, 0.1), "Losses differ"), ((0.2, 0.2), "do not clearly differ")):
        with pytest.warns(cb.CausalBoundWarning, match=f'{words}.*"worst".*"trim"'):
            analysis("y ~ treat", lose(pair, *rates), design=DESIGN, missing="drop")


def test_losses_can_differ_between_levels_and_not_between_arms():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"home": np.arange(1200) // 2, "treat": rng.random(1200) < 0.5})
    other = data.treat.groupby(data.home).transform("sum") - data.treat
    data["y"] = np.where(rng.random(1200) < 0.05 + 0.25 * other, np.nan, rng.normal(size=1200))
    with pytest.warns(cb.CausalBoundWarning, match="Losses differ between the levels"):
        cb.effects("y ~ treat", data, cb.groups("home"), missing="drop")


def test_whole_villages_lost_by_chance_are_no_evidence(pair):
    pair.loc[pair.village.isin(pair.village[pair.treat].unique()[:2]), "y"] = np.nan
    with pytest.warns(cb.CausalBoundWarning, match="do not clearly differ"):
        cb.effects("y ~ treat", pair, design=DESIGN, missing="drop")


@pytest.mark.parametrize(
    ("analysis", "options", "words"),
    [
        (cb.effects, {"missing": "worst"}, "Pass limits="),
        (cb.effects, {"missing": "worst", "limits": (0, 10)}, "outside limits"),
        (cb.effects, {"missing": "worst", "limits": {"q": (0, 20)}}, "limits names 'q'"),
        (cb.effects, {"missing": "drop", "limits": (0, 20)}, "limits= is for"),
        (cb.effects, {"missing": "trim", "method": "ht"}, "needs method"),
        (cb.effects, {"missing": "trim", "received": "treat"}, "cannot be combined"),
        (cb.bound, {"missing": "worst"}, "Pass it as cap="),
        (cb.bound, {"missing": "trim"}, "only effects"),
        (cb.randomization_test, {"missing": "worst"}, "not one of"),
    ],
)
def test_refusals(pair, analysis, options, words):
    with pytest.raises(ValueError, match=words):
        analysis("y ~ treat", lose(pair, 0.1, 0.1), **options)


def test_0_is_not_the_worst_for_an_outcome_that_goes_below_it(pair):
    with pytest.raises(ValueError, match=r"Pass limits=\(lo, hi\)"):
        cb.bound("I(y - 10) ~ treat", lose(pair, 0.1, 0.1), missing="worst", direction="increase")


def test_losses_are_tested_in_each_subgroup(pair):
    pair["y"] = pair.y.mask(((pair.sex == "f") == pair.treat) & (pair.x < 0.5))
    with pytest.warns(cb.CausalBoundWarning, match="Losses differ") as caught:
        found = cb.effects("y ~ treat", pair, design=DESIGN, by="sex", missing="drop")
    assert len(caught) == 1
    assert f"0 of {((pair.sex == 'f') & ~pair.treat).sum()} control" in found["f"].notes[0]
    legend = " ".join(str(found.table()).split())
    assert "were dropped, which assumes" in legend
    assert "Losses differ" in legend


def test_a_table_counts_the_lost_whose_subgroup_is_unknown(pair):
    lost = pair.x < 0.2
    data = pair.assign(y=pair.y.mask(lost), sex=pair.sex.mask(lost))
    given = {"design": cb.bernoulli(0.5, clusters="village"), "by": "sex"}
    with pytest.warns(cb.CausalBoundWarning, match=r"nor a subgroup|missing outcome"):
        table = cb.effects("y ~ treat", data, missing="drop", **given).table()
    assert f"Another {lost.sum()} units ({lost.mean():.1%})" in " ".join(str(table).split())
    with pytest.raises(ValueError, match="lost units need a subgroup"):
        cb.effects("y ~ treat", data, missing="trim", **given)
