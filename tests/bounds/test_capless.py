"""Bounds with no cap or floor, the joint bound, and monotonicity on average."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial import cKDTree

import causalbound as cb

from ..cases import assert_covers

COIN, KNN, PLAIN = cb.bernoulli(0.5), cb.knn(6, 4), "infections ~ treat"
UP = {"direction": "increase"}


def closing(result):
    return " ".join(str(result.summary()).split("\n\n")[-1].split())


@pytest.fixture
def shoppers():
    rng, n = np.random.default_rng(0), 2000
    data = pd.DataFrame({"x": rng.random(n), "y": rng.random(n), "treat": rng.integers(0, 2, n)})
    near = cKDTree(data[["x", "y"]]).query(data[["x", "y"]], 6)[1][:, 1:]
    data["before"] = rng.lognormal(2, 1, n) * (rng.random(n) < 0.5)
    data["none"] = data.before * rng.lognormal(0, 0.1, n)
    share = data.treat.to_numpy()[near].mean(axis=1)
    return data.assign(spend=data.none * (1 + 0.2 * data.treat + 0.3 * share))


@pytest.mark.parametrize("route", ["exact", "simulated", "pair-free"])
def test_spending_is_bounded_between_the_observed_mean_and_the_truth(shoppers, route):
    given = {"design": COIN, "probabilities": route, **UP}
    mean = cb.bound("spend ~ treat + before", shoppers, KNN, **given)
    assert (mean.method, mean.upper, mean.notes) == ("guarded", np.inf, [])
    assert shoppers.spend.mean() < mean.lower < 1.5 * shoppers.none.mean()
    effect = cb.bound("spend ~ treat + before", shoppers, KNN, target="effect", **given)
    assert effect.joint
    plain = cb.effects("spend ~ treat + before", shoppers, design=COIN)
    assert plain.conf_int().iloc[0, 0] < effect.lower < 0.5 * shoppers.none.mean()
    added = cb.bound("spend ~ treat + before", shoppers, KNN, target="effect", joint=False, **given)
    assert added.lower == added.parts["treated"].lower - added.parts["control"].upper
    assert added.lower < effect.lower


@pytest.mark.parametrize("monotone", ["unit", "average"])
@pytest.mark.parametrize("target", ["treated", "control", "effect"])
def test_shifting_and_turning_the_outcome_moves_the_bound_alike(schools, target, monotone):
    given = {"design": COIN, "target": target, "monotone": monotone}
    low = cb.bound("I(infections - 100) ~ treat + baseline", schools, KNN, **given)
    turned = cb.bound("I(7 - 2 * infections) ~ treat + baseline", schools, KNN, **given, **UP)
    origin = 0 if target == "effect" else -193
    assert (turned.upper, turned.lower) == pytest.approx(origin - 2 * low.conf_int().iloc[0])
    assert np.isinf([low.lower, low.upper]).sum() == 1
    assert pickle.loads(pickle.dumps(low)).conf_int(0.01).equals(low.conf_int(0.01))


def test_with_no_floor_it_is_the_guarded_bound_where_that_needs_no_worst_case(schools):
    boxed = cb.bound(PLAIN, schools, design=COIN, method="guarded")
    assert cb.bound("I(infections - 50) ~ treat", schools, design=COIN).upper == pytest.approx(
        boxed.upper - 50
    )


def test_zero_one_outcomes_keep_their_cap_and_their_method(schools):
    result = cb.bound("I(infections < 10) ~ treat", schools, target="effect", **UP)
    assert (result.method, result.joint, result.upper) == ("choi", False, 1)
    assert cb.bound("I(infections < 10) ~ treat", schools, target="effect", joint=True, **UP).joint


def test_it_never_says_less_than_the_assumption_does(schools):
    mean = cb.bound("enrolled ~ treat", schools, KNN, **UP)
    assert mean.lower == mean.observed_mean
    assert "the observed mean, from the assumption alone" in closing(mean)
    assert cb.bound("enrolled ~ treat", schools, KNN, target="effect", **UP).lower == 0


def test_a_released_bound_on_the_wrong_side_keeps_its_number_but_not_its_sentence(shoppers):
    with pytest.warns(cb.CausalBoundWarning, match="Drop the cap") as caught:
        capped = cb.bound("spend ~ treat + before", shoppers, KNN, cap=1e6, **UP)
    free = cb.bound("spend ~ treat + before", shoppers, KNN, **UP)
    assert capped.lower < 0
    assert f"gives at least {free.lower:.3f}" in str(caught[0].message)
    assert f"at least {capped.observed_mean:.3f} (the observed mean" in closing(capped)
    assert "drop the cap" in closing(capped)
    plain = cb.bound("before ~ treat", shoppers, KNN, method="guarded")
    assert plain.upper > plain.observed_mean
    assert "this analysis gave no better bound" in closing(plain)


@pytest.mark.allows("caused")
def test_no_weight_is_negative_so_lower_outcomes_cannot_raise_the_estimate():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"t": np.arange(60) % 2, "out": rng.normal(size=60)})
    data["x"] = rng.normal(size=60) + 1.5 * data.t
    whale = data.x.idxmax()
    lowered = data.assign(out=data.out.mask(data.index == whale, -1e4))
    boxed = [cb.bound("I(out + 2e4) ~ t + x", d, method="guarded") for d in (data, lowered)]
    assert boxed[1].estimate > boxed[0].estimate + 10
    before, after = (cb.bound("out ~ t + x", d, **UP) for d in (data, lowered))
    assert after.estimate <= before.estimate + 1e-9


@pytest.mark.allows("caused")
def test_units_of_a_level_that_no_exposed_unit_has_stand_for_themselves():
    data = pd.DataFrame({"t": np.arange(200) % 2, "kind": "a", "out": 10.0 + np.arange(200) % 3})
    data.loc[0:38:2, ["kind", "out"]] = "b", -50.0
    with pytest.warns(cb.CausalBoundWarning, match="20 units.*its own outcome"):
        result = cb.bound("out ~ t + kind", data, design=COIN, **UP)
    assert result.estimate == pytest.approx(0.9 * data.out[data.t == 1].mean() - 5)


def test_with_no_exposure_the_joint_error_is_the_textbooks():
    rng = np.random.default_rng(0)
    pair, t = np.arange(120) // 2, np.arange(120) % 2
    data = {"t": t, "pair": pair, "out": 5 * rng.normal(size=60)[pair] + t + rng.normal(size=120)}
    arms, given = (data["out"][t == 1], data["out"][t == 0]), {"target": "effect", **UP}
    plain = cb.bound("out ~ t", data, design=cb.complete(), **given)
    assert plain.estimate / plain.bse.iloc[0] == pytest.approx(stats.ttest_ind(*arms).statistic)
    paired = cb.bound("out ~ t", data, design=cb.complete(blocks="pair"), **given)
    low = stats.ttest_rel(*arms, alternative="greater").confidence_interval().low
    assert paired.lower + paired.allowance == pytest.approx(low)


def test_matched_villages_do_not_widen_the_bound_by_their_size():
    rng, village = np.random.default_rng(0), np.arange(800) // 20
    out = rng.normal(size=40)[village] + rng.normal(size=800) + village % 2
    data = pd.DataFrame({"t": village % 2, "village": village, "pair": village // 2, "out": out})
    design = cb.complete(blocks="pair", clusters="village")
    means = data[data.t == 1].groupby("village").out.mean()
    assert cb.bound("out ~ t", data, design=design, **UP).bse.iloc[0] == pytest.approx(means.sem())


def test_a_hub_does_not_stop_the_joint_bound():
    rng, n = np.random.default_rng(0), 40_000
    edges = pd.DataFrame({"fan": np.arange(1, n), "star": 0})
    treat = rng.integers(0, 2, n)
    data = {"t": treat, "out": rng.normal(size=n) + treat}
    exposure = cb.network(edges, dmin=1, directed=True)
    result = cb.bound("out ~ t", data, exposure, design=COIN, target="effect", **UP)
    assert result.lower < 1


@pytest.mark.parametrize(
    ("design", "target"),
    list(itertools.product(["coins", "villages"], ["treated", "effect"])),
)
def test_coverage_with_a_dangerous_tail_and_no_effect(design, target):
    data = cb.datasets.simulated_schools(150).drop(columns="treat")
    data["village"] = cb.make_clusters(data, KNN, 4)
    losses = -np.random.default_rng(0).lognormal(0, 1.5, 150)
    chosen = COIN if design == "coins" else cb.complete(clusters="village", share=0.5)
    given = {"design": chosen, "target": target, "reps": 150, "rng": 0, "method": "guarded", **UP}
    found = cb.simulate("baseline ~ 1", data, KNN, scenarios=lambda x, rng: losses, **given)
    assert_covers(150 * found.to_frame().coverage[0], 150)


@pytest.mark.allows("against")
@pytest.mark.slow
def test_fresh_noise_needs_monotonicity_on_average():
    def counts(treatment, rng):
        return rng.poisson(5, len(treatment))

    design, rng, covered = cb.bernoulli(0.8), np.random.default_rng(0), []
    for _ in range(120):
        data = {"t": rng.random(300) < 0.8, "k": rng.poisson(5, 300)}
        covered.append(
            [
                cb.bound("k ~ t", data, design=design, method="guarded", monotone=m).upper >= 5
                for m in ("unit", "average")
            ]
        )
    by_unit, on_average = np.sum(covered, axis=0)
    assert by_unit < 0.88 * 120
    assert_covers(on_average, 120)
    given = {"design": design, "monotone": "average", "reps": 200, "rng": 0}
    rehearsal = cb.simulate("k ~ t", data, None, scenarios=counts, **given).to_frame()
    assert 0.9 < rehearsal.coverage[0] < 0.99
    assert rehearsal.monotonicity_broken[0] == 0


def test_on_average_the_error_is_that_of_a_sample_mean(schools):
    result = cb.bound(PLAIN, schools, design=COIN, monotone="average")
    treated = schools.infections[schools.treat == 1]
    high = stats.ttest_1samp(treated, 0, alternative="less").confidence_interval().high
    assert result.bse.iloc[0] == pytest.approx(treated.sem())
    assert high < result.upper - result.allowance < high + 0.2 * treated.sem()
    assert "no unit's expected infections" in closing(result)
    assert "monotonicity on average" in closing(result)


def test_with_no_events_anywhere_it_is_the_rule_of_three():
    data = {"t": np.arange(400) % 2, "sick": np.zeros(400)}
    assert cb.bound("sick ~ t", data, method="guarded").upper == 0
    assert cb.bound("sick ~ t", data, monotone="average").upper == pytest.approx(np.log(20) / 200)


@pytest.mark.allows("aside", "no_bound", "unlikely")
def test_on_average_units_that_stand_for_themselves_bring_their_noise(schools):
    nobody = cb.bound(PLAIN, schools, cb.knn(40), design=COIN, monotone="average")
    assert nobody.bse.iloc[0] > 0
    assert nobody.upper > nobody.observed_mean + nobody.bse.iloc[0]
    assert "assumption alone" not in closing(nobody)
    p = np.where((schools.treat == 0) & (schools.school <= 150), 0, 0.5)
    calm, noisy = (
        cb.bound(PLAIN, data, design=cb.bernoulli(p), monotone="average")
        for data in (schools.assign(infections=schools.infections.mask(p == 0, 7)), schools)
    )
    assert noisy.bse.iloc[0] > 2 * calm.bse.iloc[0]


@pytest.mark.parametrize("target", ["treated", "control", "effect"])
@pytest.mark.parametrize("formula", ["baseline ~ treat", "I(baseline - 30) ~ treat"])
def test_the_default_scenarios_keep_monotonicity_with_no_cap(schools, formula, target):
    found = cb.simulate(formula, schools, KNN, target=target, reps=5, rng=0, **UP).to_frame()
    assert (found.monotonicity_broken == 0).all()
    assert found.median_margin.abs().max() < 2 * schools.baseline.std()


@pytest.mark.allows("noiseless")
def test_scan_plan_and_report_need_no_cap(shoppers):
    shoppers = shoppers[:600]
    scanned = cb.scan("spend ~ treat + before", shoppers, [None, KNN], target="effect", **UP)
    assert scanned.lower == max(r.lower for r in scanned.results) > 0
    page = cb.report("spend ~ treat + before", shoppers, KNN, reps=99, **UP)
    assert page.exposed.lower == cb.bound("spend ~ treat + before", shoppers, KNN, **UP).lower
    before = shoppers.drop(columns="treat").assign(score=shoppers.x - 0.5)
    plan = cb.plan("score ~ 1", before, COIN, KNN, direct=0.5, spillover=0.5, reps=20, rng=0)
    assert plan.true_effect == pytest.approx(before.score.abs().mean())
    assert 0.3 < plan.to_frame().certified[0] < 1


@pytest.mark.allows("long_tail")
@pytest.mark.slow
def test_on_average_a_long_tail_widens_the_margin_on_its_own_side():
    rng, covered, design = np.random.default_rng(0), 0, cb.bernoulli(0.9)
    for _ in range(150):
        data = {"t": rng.random(200) < 0.9, "cost": rng.gamma(0.1, 10, 200)}
        upper, lower = (
            cb.bound("cost ~ t", data, design=design, monotone="average", direction=direction)
            for direction in ("decrease", "increase")
        )
        covered += upper.upper >= 1
    assert_covers(covered, 150)
    assert upper.upper - upper.estimate > 1.2 * (lower.estimate - lower.lower)


@pytest.mark.parametrize("terms", ["", " + C(pair)"])
def test_what_pairs_have_in_common_does_not_widen_the_joint_bound(terms):
    rng, pair, t = np.random.default_rng(0), np.arange(200) // 2, np.arange(200) % 2
    common, own = rng.normal(size=100)[pair], rng.normal(size=200) + t
    given = {"design": cb.complete(blocks="pair"), "target": "effect", **UP}
    alike, apart = (
        cb.bound("out ~ t" + terms, {"t": t, "pair": pair, "out": own + k * common}, **given)
        for k in (1, 100)
    )
    paired = stats.ttest_rel(own[1::2], own[::2], alternative="greater").confidence_interval().low
    assert apart.lower == pytest.approx(alike.lower)
    assert paired - 0.1 < apart.lower < paired


def test_outcomes_far_above_0_are_told_how_to_do_without_the_floor():
    rng, village = np.random.default_rng(0), np.arange(600) // 30
    pressure = rng.normal(140 + 3 * rng.normal(size=20)[village] - 10 * (village % 2), 12)
    data, design = {"t": village % 2, "v": village, "bp": pressure}, cb.complete(clusters="v")
    shifted = cb.bound("I(bp - 135) ~ t", data, design=design)
    assert shifted.upper < shifted.observed_mean
    with pytest.warns(cb.CausalBoundWarning, match="Subtract a typical value") as caught:
        boxed = cb.bound("bp ~ t", data, design=design, method="guarded")
    quoted = float(str(caught[0].message).split()[-1].rstrip("."))
    assert quoted == pytest.approx(shifted.upper + 135, abs=0.05)
    assert quoted < boxed.upper - 2


def test_on_average_a_long_tail_among_few_exposed_units_is_doubted():
    rng = np.random.default_rng(0)
    t, options = rng.random(150) < 0.2, {"design": cb.bernoulli(0.2), "monotone": "average"}
    costs = rng.lognormal(0, 1.5, 150) * (rng.random(150) < 0.2)
    with pytest.warns(cb.CausalBoundWarning, match="tail is long"):
        cb.bound("y ~ t", {"y": costs, "t": t}, **options)
    mild = cb.bound("y ~ t", {"y": rng.normal(9, 1, 150), "t": t}, **options)
    assert not any("tail is long" in note for note in mild.notes)


def test_a_joint_standard_error_is_at_most_the_sum_of_the_arms():
    data, design = pd.DataFrame({"v": np.arange(2000) // 25}), cb.two_stage("v", [0.4, 0.8])
    data, rng = data.join(cb.assign(data, design, rng=0)), np.random.default_rng(0)
    data["y"] = rng.random(2000) < 0.1 + 0.4 * data.treat + 0.4 * rng.random(80)[data.v]
    options = {"direction": "increase", "target": "effect", "joint": True, "rng": 0}
    result = cb.bound("y ~ treat", data, design=design, **options)
    se = [part.to_frame().std_error[0] for part in (result, *result.parts.values())]
    assert se[0] <= se[1] + se[2] + 1e-12
    assert result.estimate - result.lower >= 1.64 * se[0]
