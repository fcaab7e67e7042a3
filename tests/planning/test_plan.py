import numpy as np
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


def test_with_no_effect_powers_are_at_most_alpha(homes):
    frame = plan(homes, direct=0, spillover=0).to_frame()
    for power in frame[["power_bound", "power_total", "power_spillover"]].to_numpy().ravel():
        assert_covers(200 * (1 - power), 200)
    assert (frame.true_effect == 0).all()
    assert frame.certified.isna().all()


def test_with_no_spillover_the_plain_difference_is_unbiased(homes):
    frame = plan(homes, direct=-0.3, spillover=0, reps=100).to_frame()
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


def test_the_textbook_power_of_two_proportions(homes):
    row = (
        plan(homes, "sick ~ 1", cb.complete(share=0.5), None, direct=0.4, spillover=0, reps=1000)
        .to_frame()
        .iloc[0]
    )
    textbook = stats.norm.sf(1.96 - 0.1 / np.sqrt((0.25 * 0.75 + 0.35 * 0.65) / 200))
    assert row.power_total == pytest.approx(textbook, abs=3 * row.power_total_se)
    assert row.true_effect == pytest.approx(0.1)
    assert np.isnan(row.power_spillover)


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
        ({"direct": -0.2, "spillover": 0.1}, "pull both ways"),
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
