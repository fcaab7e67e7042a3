import numpy as np
import pandas as pd
import pytest
from scipy import stats

import causalbound as cb

from ..cases import assert_covers

KNN, COIN = cb.knn(5, 3), cb.bernoulli(0.5)


@pytest.fixture(scope="module")
def homes():
    data = cb.datasets.simulated_schools(400).drop(columns="treat")
    return data.assign(zone=cb.make_clusters(data, KNN, 5), sick=data.school % 4 == 0)


DESIGNS = {
    "coins": COIN,
    "zones": cb.complete(clusters="zone", share=0.5),
    "odd": cb.complete(blocks="zone", share=0.5),
    "stages": cb.two_stage("zone", [0.2, 0.8]),
}


def plan(data, formula="enrolled ~ 1", designs=DESIGNS, exposures=KNN, **options):
    return cb.plan(
        formula, data, designs, exposures, **{"rng": 0, "reps": 200, "method": "guarded"} | options
    )


@pytest.mark.slow
def test_with_no_effect_powers_are_at_most_alpha(homes):
    frame = plan(homes, direct=0, spillover=0, reps=100).to_frame()
    for power in frame.filter(regex="^power_[a-z]+$").to_numpy().ravel():
        assert_covers(100 * (1 - power), 100)
    assert (frame.true_effect == 0).all()
    assert frame.certified.isna().all()


@pytest.mark.slow
def test_with_no_spillover_the_plain_difference_is_unbiased(homes):
    frame = plan(homes, direct=-0.3, spillover=0, reps=40).to_frame()
    assert (frame.naive_bias.abs() < 3.5 * frame.naive_bias_se).all()
    np.testing.assert_allclose(frame.true_effect, -0.3 * homes.enrolled.mean())


def test_under_coins_the_bias_is_the_whole_spillover(homes):
    result = plan(
        homes, designs=dict(list(DESIGNS.items())[:2]), direct=-0.2, spillover=-0.4, reps=100
    )
    coins, zones = result.to_frame().itertuples()
    assert coins.naive_bias == pytest.approx(
        0.4 * homes.enrolled.mean(), abs=4 * coins.naive_bias_se
    )
    assert 0 < coins.certified < zones.certified < 1
    assert coins.mean_exposed == pytest.approx(400 * 11 / 32, rel=0.03)
    assert (result.best_for_bound.design, result.best_for_spillover.design) == ("zones", "coins")
    assert "zones with knn(d=5, dmin=3) is best for the bound" in " ".join(
        str(result.summary()).split()
    )


@pytest.mark.slow
def test_the_textbook_power_of_two_proportions(homes):
    row = (
        plan(homes, "sick ~ 1", cb.complete(share=0.5), None, direct=0.4, spillover=0, reps=400)
        .to_frame()
        .iloc[0]
    )
    textbook = stats.norm.sf(1.96 - 0.1 / np.sqrt((0.25 * 0.75 + 0.35 * 0.65) / 200))
    assert row.power_total == pytest.approx(textbook, abs=3 * row.power_total_se)
    assert row.true_effect == pytest.approx(0.1)
    assert np.isnan(row.power_spillover)


@pytest.mark.slow
def test_workers_change_nothing(homes):
    one, two = (
        plan(homes, "baseline ~ enrolled", direct=-0.1, spillover=-0.1, reps=6, n_jobs=n).to_frame()
        for n in (1, 2)
    )
    assert one.equals(two)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"direct": -0.7, "spillover": -0.5}, "outcomes negative"),
        ({"direct": 0.5, "spillover": -1.2}, "outcomes negative"),
        ({"direct": -0.1, "spillover": 0, "outcome": "binary"}, "chance that is above 1"),
        ({"direct": -0.1, "spillover": 0, "outcome": "poisson"}, "not one of"),
        ({"direct": 2, "spillover": 2, "formula": "sick ~ 1"}, "above 1"),
        ({"direct": 0.2, "spillover": 0, "method": "choi"}, "needs a cap"),
        ({"direct": 0.2, "spillover": 0, "cap": 600}, "pass its cap"),
        ({"direct": 0, "spillover": -0.1, "exposures": None}, "Pass reach="),
        ({"direct": -0.1, "spillover": 0, "direction": "increase"}, "contradicts"),
        ({"direct": -0.1, "spillover": 0, "designs": cb.complete()}, "share=0.5"),
    ],
)
def test_refusals(homes, options, message):
    with pytest.raises(ValueError, match=message):
        plan(homes, **options)


@pytest.mark.parametrize("formula", ["baseline ~ 1", "baseline ~ treat"])
def test_simulate_needs_no_treatment(homes, formula):
    options = {"design": COIN, "scenarios": "no_effect", "reps": 20, "rng": 0}
    drawn = cb.simulate(
        "baseline ~ treat", homes.join(cb.assign(homes, COIN, rng=0)), KNN, **options
    )
    assert cb.simulate(formula, homes, KNN, **options).to_frame().equals(drawn.to_frame())
    with pytest.raises(ValueError, match="design must say"):
        cb.simulate(formula, homes, KNN)


def test_a_rise_is_the_mirror_image_and_a_miss_is_counted(homes):
    row = plan(homes, "sick ~ 1", COIN, None, direct=1.5, spillover=0, reps=100).to_frame().iloc[0]
    assert 0.7 < row.certified < 1
    assert row.power_bound == 1
    hot = homes.assign(enrolled=homes.enrolled + 10**5 * (homes.school == 1))
    with pytest.warns(cb.CausalBoundWarning, match="covered less often"):
        row = (
            plan(hot, designs=COIN, exposures=None, direct=-0.1, spillover=0, method="choi")
            .to_frame()
            .iloc[0]
        )
    assert row.coverage == pytest.approx(0.5, abs=0.12)


def test_an_exposure_that_asks_nothing_of_neighbors_has_a_total_effect(homes):
    frame = plan(
        homes, designs=COIN, exposures=[cb.knn(5, 1), None], direct=-0.1, spillover=-0.1, reps=40
    ).to_frame()
    assert 0 < frame.power_total[0] < 1
    assert frame.power_total[0] == pytest.approx(frame.power_total[1], abs=0.1)
    assert frame.power_spillover.isna().all()


def closing(result):
    return " ".join(str(result.summary()).split("\n\n")[-1].split())


def test_a_zero_one_baseline_keeps_its_clustering():
    rng, village = np.random.default_rng(0), np.arange(2000) // 50
    data = pd.DataFrame({"v": village, "sick": rng.random(2000) < rng.beta(2.7, 6.3, 40)[village]})
    design = cb.complete(clusters="v", share=0.5)
    row = plan(data, "sick ~ 1", design, None, direct=-0.25, spillover=0).to_frame().iloc[0]
    rates = data.groupby("v").sick.mean()
    error = np.sqrt((rates.var() * (1 + 0.75**2) + rates.mean() * 0.25 * 0.75 / 50) / 20)
    textbook = stats.nct.sf(stats.t.isf(0.025, 38), 38, 0.25 * rates.mean() / error)
    assert row.power_total == pytest.approx(textbook, abs=3 * row.power_total_se)


@pytest.mark.parametrize(("outcome", "mean"), [("binary", 0.3), ("count", 0.3), ("count", 1)])
@pytest.mark.slow
def test_a_guessed_risk_gets_its_noise(homes, outcome, mean):
    data = homes.assign(guess=mean)
    found = plan(data, "guess ~ 1", COIN, None, direct=-0.25, spillover=0, outcome=outcome)
    row = found.to_frame().iloc[0]
    means = np.array([1, 0.75]) * mean
    z = 0.25 * mean / np.sqrt((means * (1 - means * (outcome == "binary"))).sum() / 200)
    assert row.power_total == pytest.approx(stats.norm.cdf(z - 1.96), abs=3 * row.power_total_se)
    assert row.true_effect == pytest.approx(-0.25 * mean)
    assert_covers(200 * row.coverage, 200)


@pytest.mark.parametrize(
    ("formula", "why"),
    [
        ("I(baseline / enrolled) ~ 1", "between 0 and 1"),
        ("I(0 * school + 4) ~ 1", "same for all"),
        ("I(zone % 7 + 2) ~ 1", "throughout each cluster"),
        ("fitted ~ lat + enrolled", "from the covariates"),
        ("fitted ~ 1", "from other columns"),
        ("I(np.sqrt(school % 3 + 2)) ~ 1", "only a few values"),
    ],
)
def test_a_baseline_with_no_noise_is_doubted(homes, formula, why):
    data = homes.assign(fitted=3 + homes.lat + np.pi * homes.enrolled)
    given = {
        "designs": DESIGNS["zones"],
        "exposures": None,
        "direct": -0.1,
        "spillover": 0,
        "reps": 2,
    }
    with pytest.warns(cb.CausalBoundWarning, match=f'{why}.*outcome="binary"'):
        plan(data, formula, **given)
    if why == "same for all":
        with pytest.warns(cb.CausalBoundWarning, match="hardly differs between the clusters"):
            plan(data, formula, outcome="continuous", **given)
    elif formula.endswith("~ 1"):
        assert plan(data, formula, outcome="continuous", **given).notes == []


@pytest.mark.slow
def test_the_power_of_the_bound_is_the_one_an_analyst_reaches(homes):
    row = plan(homes, designs=COIN, exposures=None, direct=-0.08, spillover=0).to_frame().iloc[0]
    reached = []
    for seed in range(100):
        drawn = homes.join(cb.assign(homes, COIN, rng=seed))
        drawn["out"] = drawn.enrolled * (1 - 0.08 * drawn.treat)
        reached.append(cb.bound("out ~ treat", drawn, design=COIN, target="effect").upper < 0)
    assert 0.3 < row.power_effect < 0.9
    assert row.power_effect == pytest.approx(
        np.mean(reached), abs=3 * 0.5 * np.sqrt(1 / 200 + 1 / 100)
    )
    assert row.power_bound > row.power_effect + 0.1


def test_a_negligible_rise_has_no_power(homes):
    result = plan(homes, designs=COIN, exposures=None, direct=0.001, spillover=0, reps=60)
    assert result.to_frame().certified_effect[0] == 0
    assert "no design gives the bound a real chance" in closing(result)


@pytest.mark.allows("foretold")
def test_matching_is_rewarded(homes):
    data = homes.assign(pair=(homes.enrolled.rank(method="first") - 1) // 2)
    designs = {"plain": cb.complete(share=0.5), "pairs": cb.complete(blocks="pair", share=0.5)}
    result = plan(data, designs=designs, exposures=None, direct=-0.02, spillover=0, reps=40)
    frame = result.to_frame().set_index("design")
    assert (frame.loc["pairs", ["power_total", "power_effect"]] == 1).all()
    assert frame.power_total["plain"] < 0.3
    assert result.best_for_effect.design == "pairs"


def test_no_winner_for_no_effect_or_a_tie(homes):
    twins = {"a": COIN, "b": cb.complete(share=0.5)}
    tied = plan(homes, designs=twins, direct=-0.3, spillover=0, reps=20)
    assert "a and b are too close" in closing(tied) or "b and a are too close" in closing(tied)
    assert "spillover" not in closing(tied)
    assert tied.best_for_spillover is None
    assert "best" not in closing(plan(homes, designs=twins, direct=0, spillover=0, reps=5))


@pytest.mark.parametrize(("exposure", "spillover"), [(KNN, 0.5), (cb.rings([2]), -0.5)], ids=repr)
def test_opposite_signs_and_rings_have_powers_but_no_bound(homes, exposure, spillover):
    result = plan(
        homes, designs=COIN, exposures=exposure, direct=-0.4, spillover=spillover, reps=20
    )
    row = result.to_frame().iloc[0]
    assert row[["power_effect", "power_bound", "certified", "coverage"]].isna().all()
    assert min(row.power_total, row.power_spillover) > 0.5
    assert "no bound" in closing(result)
    assert result.plot().lines


def words(result):
    return " ".join(str(result.summary()).split())


def test_blocks_or_covariates_made_from_the_baseline_are_doubted():
    rng = np.random.default_rng(0)
    skill = rng.normal(50, 8, 200)
    data = pd.DataFrame({name: skill + rng.normal(0, 5, 200) for name in ("last", "retest")})
    data = data.assign(pair=data["last"].rank().sub(1) // 2, copy=data["last"] / 10)
    options = {"direct": 0.03, "spillover": 0, "reps": 5, "outcome": "continuous"}
    pairs = {"pairs": cb.complete(blocks="pair", share=0.5)}
    with pytest.warns(cb.CausalBoundWarning, match="explained by the blocks of pairs"):
        plan(data, "last ~ 1", pairs, None, **options)
    with pytest.warns(cb.CausalBoundWarning, match="explained by the covariates"):
        plan(data, "last ~ copy", COIN, None, **options)
    assert plan(data, "retest ~ last", pairs, None, **options).notes == []


def test_a_z_score_beside_a_measured_baseline_is_no_sign_of_a_fit():
    score = pd.Series(np.random.default_rng(0).normal(50, 8, 200))
    data = {"score": score, "z": (score - score.mean()) / score.std()}
    assert plan(data, "score ~ 1", COIN, None, direct=0.1, spillover=0, reps=5).notes == []


def test_the_summary_gives_the_analysis_that_was_planned(homes):
    found = plan(homes, designs=COIN, direct=0.2, spillover=0.1, reps=5)
    assert 'target="effect", method="guarded", joint=True, direction="increase"' in words(found)


def test_effects_that_cancel_have_no_best_design_for_the_total(homes):
    found = words(plan(homes, direct=0.3, spillover=-0.3, reps=20))
    assert "treating everyone changes nothing" in found
    assert "detecting the total" not in found
