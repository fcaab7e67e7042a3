"""How a plan reads its baseline: measured counts, other whole numbers, and guesses."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import causalbound as cb
from causalbound.exposures.mapping import build_one
from causalbound.inputs.reading import read_study
from causalbound.planning.outcomes import Outcomes

UNITS, VILLAGES = cb.complete(share=0.5), cb.complete(clusters="village", share=0.5)
VILLAGE = np.arange(600) // 20
ALIKE = "hardly differs between the clusters"


def codes(result):
    return [note.code for note in result.notes]


def plan(y, design=UNITS, formula="y ~ 1", **options):
    data = pd.DataFrame({"village": VILLAGE, "region": VILLAGE // 6, "y": y})
    given = {"direct": -0.2, "spillover": 0, "reps": 2, "rng": 0} | options
    return cb.plan(formula, data, design, None, **given)


def world(counts, village, direct, spillover):
    data = {"y": counts, "village": village}
    study = read_study("y ~ 1", data, None, "raise", treatment="absent")
    reach = build_one(cb.groups("village"), study.table).neighborhoods
    outcomes = Outcomes.checked(study, None, direct, spillover, reach)
    rng = np.random.default_rng(1)
    mechanism = VILLAGES._declare(study.table).mechanism
    return outcomes.world(study.experiment, mechanism, rng)


@pytest.mark.parametrize("effects", [(-0.3, -0.2), (0.6, 0.4), (1.5, -0.5), (-0.7, 0.2)])
@pytest.mark.parametrize(
    ("mean", "within", "between"), [(0.2, 0, 0), (20, 0, 0), (1, 0.8, 0), (0.5, 0.3, 0.3)]
)
def test_treated_counts_vary_as_new_counts_at_the_treated_rates(effects, mean, within, between):
    rng, village = np.random.default_rng(0), np.arange(200_000) // 10
    rates = np.full(len(village), float(mean))
    for variance, group in (within, np.arange(len(village))), (between, village):
        if variance:
            rates *= rng.gamma(1 / variance, variance, len(village))[group]
    found = world(rng.poisson(rates), village, *effects)(np.ones(len(village), bool))
    real = rng.poisson(rates * (1 + sum(effects)))
    assert (found % 1 == 0).all()
    assert found.mean() == pytest.approx(real.mean(), rel=0.03)
    assert found.var() == pytest.approx(real.var(), rel=0.05)
    assert np.bincount(village, found).var() == pytest.approx(
        np.bincount(village, real).var(), rel=0.06
    )


@pytest.mark.parametrize("sign", [-1, 1])
def test_each_count_moves_one_way_from_the_measured_one(sign):
    rng = np.random.default_rng(0)
    counts = rng.poisson(3, 600)
    under = world(counts, VILLAGE, sign * 0.3, sign * 0.4)
    none, some, everyone = (under(rng.random(600) < p) for p in (0, 0.5, 1))
    assert (none == counts).all()
    assert (np.diff([none, some, everyone], axis=0) * sign >= 0).all()
    assert (none != some).any()
    assert (some != everyone).any()


@pytest.mark.parametrize("direct", [-0.45, 0.6])
def test_the_textbook_power_of_two_poisson_means(direct):
    counts = stats.poisson.ppf((np.arange(600) + 0.5) / 600, 0.2)
    row = plan(counts, direct=direct, reps=500).to_frame().iloc[0]
    z = abs(direct) * 0.2 / np.sqrt(0.2 * (2 + direct) / 300)
    assert row.power_total == pytest.approx(stats.norm.cdf(z - 1.96), abs=0.05)


def test_the_reading_as_counts_is_stated_and_can_be_chosen_or_refused():
    counts = np.random.default_rng(0).poisson(2, 600)
    guessed, told = plan(counts), plan(counts, outcome="measured_count")
    assert "read as measured counts" in guessed.notes[0]
    assert guessed.to_frame().equals(told.to_frame())
    scaled = plan(counts, outcome="continuous")
    assert told.notes == scaled.notes == []
    assert not scaled.to_frame().equals(told.to_frame())
    for wrong in counts + 0.5, counts - 1:
        with pytest.raises(ValueError, match="not a whole number of 0 or more"):
            plan(wrong, outcome="measured_count")


@pytest.mark.parametrize(
    ("values", "why"),
    [
        ([1, 2, 3, 4, 5], "vary less than counts"),
        ([0, 5, 10, 15], "multiples of 5"),
        ([1, 1, 1, 1, 1, 2, 3, 5, 8], "have no zeros"),
        (range(11), "stop short at 10"),
    ],
)
def test_scores_and_prices_are_scaled_with_a_warning(values, why):
    y = np.random.default_rng(0).choice(values, 600)
    with pytest.warns(cb.CausalBoundWarning, match=f'{why}.*outcome="measured_count"'):
        found = plan(y, direct=-0.4)
    assert found.to_frame().equals(plan(y, direct=-0.4, outcome="continuous").to_frame())
    assert why in plan(y, direct=-0.001).notes[0]


@pytest.mark.parametrize("mean", [0.01, 0.5, 8, 300])
def test_measured_counts_that_are_called_expected_ones_are_doubted(mean):
    counts = np.random.default_rng(0).poisson(mean, 600)
    with pytest.warns(cb.CausalBoundWarning, match="noise a second time"):
        plan(counts, outcome="count")


def test_whole_expected_counts_are_not():
    assert plan(2 + np.arange(600) % 2, outcome="count").notes == []
    assert codes(plan(VILLAGE % 7, VILLAGES, outcome="count")) == ["implied_icc"]


@pytest.mark.parametrize(
    ("y", "outcome", "design", "formula"),
    [
        (0.3, "binary", VILLAGES, "y ~ 1"),
        (2.5, "count", cb.bernoulli(0.5, clusters="village"), "y ~ 1"),
        (0.3, "binary", cb.two_stage("village", [0.2, 0.8]), "y ~ 1"),
        (np.random.default_rng(0).choice([0.2, 0.4], 600), "binary", VILLAGES, "y ~ 1"),
        (0.3 + 1e-4 * VILLAGE, "binary", VILLAGES, "y ~ 1"),
        (0.1 + VILLAGE // 6 / 10, "binary", VILLAGES, "y ~ region"),
        (
            0.1 + VILLAGE // 6 / 10,
            "binary",
            cb.complete(blocks="region", clusters="village", share=0.5),
            "y ~ 1",
        ),
        (np.arange(600) % 4 == 0, None, VILLAGES, "y ~ 1"),
    ],
)
def test_a_guess_with_no_variation_between_clusters_is_doubted(y, outcome, design, formula):
    with pytest.warns(cb.CausalBoundWarning, match=rf"{ALIKE}.*clusters of 20 can need (1.9|2.0)"):
        plan(y, design, formula, outcome=outcome)


def test_the_remedy_a_measurement_and_a_design_without_clusters_are_not():
    risks = stats.beta.ppf((VILLAGE + 0.5) / 30, 0.3 * 99, 0.7 * 99)
    assert codes(plan(risks, VILLAGES, outcome="binary")) == ["implied_icc"]
    assert plan(np.random.default_rng(0).random(600) < 0.3, VILLAGES).notes == []
    assert plan(0.3, outcome="binary").notes == []


def test_a_table_of_villages_and_risks_is_no_table_of_copies():
    data = pd.DataFrame({"village": VILLAGE, "risk": 0.1 + VILLAGE / 100})
    given = {"direct": -0.2, "spillover": 0, "outcome": "binary", "reps": 2, "rng": 0}
    assert codes(cb.plan("risk ~ 1", data, VILLAGES, None, **given)) == ["implied_icc"]
    cb.simulate("risk ~ 1", data, None, design=VILLAGES, scenarios="no_effect", reps=2, rng=0)
    cb.make_clusters(data, cb.groups("village"), size=20)
    drawn = data.join(cb.assign(data, VILLAGES, rng=0))
    with pytest.warns(cb.CausalBoundWarning, match="repeat an earlier one"):
        cb.effects("risk ~ treat", drawn, design=VILLAGES)
    twice = pd.concat([data.rename_axis("id").reset_index()] * 2, ignore_index=True)
    with pytest.warns(cb.CausalBoundWarning, match="repeat an earlier 'id'"):
        cb.plan("risk ~ 1", twice, VILLAGES, None, **given)


def test_a_guess_that_barely_varies_is_doubted_and_any_other_has_its_correlation_stated():
    with pytest.warns(cb.CausalBoundWarning, match=ALIKE):
        plan(0.29 + 0.02 * (VILLAGE % 2), VILLAGES, outcome="binary")
    notes = plan(0.2 + 0.2 * (VILLAGE % 2), VILLAGES, outcome="binary").notes
    # The risks' variance over the outcome's, on 29 degrees of freedom.
    assert any(f"correlation of {0.01 / 0.21 * 30 / 29:.2g}." in note for note in notes)
