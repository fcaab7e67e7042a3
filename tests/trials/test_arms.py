import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import causalbound as cb

from .conftest import THIRDS, VILLAGES

NUMBERS = ["estimate", "std_error", "lower", "upper"]
LINE = pd.DataFrame({"x": np.arange(7) ** 1.2, "y": 0.0, "block": [0, 1, 0, 1, 0, 1, 1]})
CHANCES = {"none": 0.5, "A": 0.3, "B": 0.2}
NEAR = cb.knn(3, 2)
HOODS = np.argsort(np.abs(LINE.x.to_numpy()[:, None] - LINE.x.to_numpy()))[:, :3]
SEEN = np.array(["A", "none", "none", "B", "B", "A", "none"])


def every_assignment(coins):
    """Of three arms on the line, with their chances."""
    arms = np.array(list(itertools.product(CHANCES, repeat=7)))
    if coins:
        return arms, np.vectorize(CHANCES.get)(arms).prod(axis=1)
    same = np.all(
        [
            (arms[:, LINE.block == b] == arm).sum(axis=1) == (SEEN[LINE.block == b] == arm).sum()
            for b in (0, 1)
            for arm in CHANCES
        ],
        axis=0,
    )
    return arms[same], np.full(same.sum(), 1 / same.sum())


def design_of(coins):
    return cb.bernoulli(CHANCES) if coins else cb.complete(blocks="block")


@pytest.mark.parametrize("coins", [True, False])
@pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
def test_chances_equal_enumeration(coins):
    arms, chance = every_assignment(coins)
    data = LINE.assign(arm=SEEN, out=np.arange(7.0))
    given = {"design": design_of(coins), "control": "none", "arms": "A"}
    for target, label in (("treated", "A"), ("control", "none")):
        exposed = (arms == label) & ((arms == label)[:, HOODS].sum(axis=2) >= 2)
        result = cb.bound("out ~ arm", data, NEAR, target=target, **given)
        assert_allclose(result.exposure_prob, chance @ exposed, atol=1e-13)
        assert list(result.exposed) == list(exposed[(arms == SEEN).all(axis=1)][0])
    chance = chance * ((arms == "B") == (SEEN == "B")).all(axis=1)
    high = (arms == "A")[:, HOODS[:, 1:]].any(axis=2)
    found = cb.effects("out ~ arm", data, NEAR, **given).level_prob
    for own, value in found:
        there = ((arms == "A") == own) & (high == (value == "high"))
        assert_allclose(found[own, value], chance @ there / chance.sum(), atol=1e-13)


@pytest.mark.allows("smallest")
def test_the_test_is_exact_however_a_third_arm_spills_over():
    arms, chance = every_assignment(coins=False)
    base = np.random.default_rng(0).normal(size=7)
    given = {"design": design_of(False), "control": "none", "arms": "A", "alternative": "greater"}
    p = np.array(
        [
            cb.randomization_test(
                "out ~ arm", LINE.assign(arm=x, out=base + 9 * (x == "B")[HOODS].sum(1)), **given
            ).pvalue
            for x in arms
        ]
    )
    assert p.min() < 0.2
    for alpha in np.unique(p):
        assert chance[p <= alpha].sum() <= alpha + 1e-9


@pytest.mark.parametrize(
    ("whole", "two"),
    [
        (VILLAGES, cb.complete(blocks="district", clusters="village")),
        (cb.complete(clusters="village"), cb.complete(clusters="village")),
        (cb.bernoulli(THIRDS, clusters="village"), cb.bernoulli(0.5, clusters="village")),
        (None, None),
    ],
)
def test_with_no_exposure_it_is_the_analysis_of_two_arms_rows(trial, pair, whole, two):
    found = cb.effects("y ~ arm + before", trial, design=whole, control="none")["A"]
    alone = cb.effects("y ~ treat + before", pair, design=two)
    assert_allclose(found.to_frame()[NUMBERS], alone.to_frame()[NUMBERS], rtol=1e-10)
    assert found.levels.index.equals(trial.index)
    found = cb.contrast("y ~ arm", trial, design=whole, control="none", arms="A", limits=(0, 20))
    alone = cb.contrast("y ~ treat", pair, design=two, limits=(0, 20))
    assert (found.lower, found.upper) == pytest.approx((alone.lower, alone.upper), rel=1e-9)


@pytest.mark.allows("box", "missed")
def test_a_bound_counts_one_arm_against_all_others(trial):
    found = cb.bound("y ~ arm", trial, design=VILLAGES, control="none", arms=["A"])
    design = cb.complete(blocks="district", clusters="village")
    assert found.upper == cb.bound("y ~ I(arm == 'A')", trial, design=design).upper
    assert "Had everyone been given 'A'" in " ".join(str(found.summary()).split())


def test_an_idle_arm_is_not_credited_with_what_a_good_one_did(trial):
    trial["out"] = trial.before - 20 - 5 * (trial.arm == "A")
    found = cb.bound("out ~ arm", trial, design=VILLAGES, control="none")["B"]
    assert found.observed_mean < trial.before.mean() - 21
    assert found.upper > trial.before.mean() - 20
    assert "The assumption fails between two arms" in found.notes[0]
    assert "assumption alone" not in " ".join(str(found.summary()).split())


@pytest.mark.allows("unlike")
def test_a_stronger_arm_that_spills_over_draws_a_warning():
    data = cb.datasets.simulated_schools(1500)
    data["arm"] = cb.assign(data, cb.bernoulli(THIRDS), rng=0).treat
    data["home"] = np.arange(1500) // 3
    data["out"] = -3.0 * (data.arm == "B").groupby(data.home).transform("sum") + data.baseline / 20
    given = {"design": cb.bernoulli(THIRDS), "control": "none", "arms": "A"}
    with pytest.warns(cb.CausalBoundWarning, match="next to 'B' than next to 'A'"):
        page = cb.report("out ~ arm", data, cb.groups("home", 2), reps=99, **given)
    assert not page.bound_applies


@pytest.mark.parametrize(
    ("coded", "control", "keys"),
    [
        ({"none": 3, "A": 1, "B": 2}, 3, [1, 2]),
        ({"none": 3.0, "A": 10.0, "B": 2.0}, "3", [2, 10]),
        ({"none": "None", "A": " A", "B": "B"}, "None", ["A", "B"]),
    ],
)
def test_any_labels_serve(trial, coded, control, keys):
    design = cb.complete(blocks="district", clusters="village")
    plain = cb.effects("y ~ arm", trial, design=design, control="none")
    shuffled = trial.assign(arm=trial.arm.map(coded)).sample(frac=1, random_state=0)
    found = cb.effects("y ~ arm", shuffled, design=design, control=control)
    assert found.keys() == keys
    assert found[coded["A"]].params["direct"] == pytest.approx(plain["A"].params["direct"])


def test_control_settles_a_coding_of_1_and_2(pair):
    found = cb.effects("y ~ code", pair.assign(code=2 - pair.treat), control=2)
    assert isinstance(found, cb.EffectsResult)
    assert found.params.equals(cb.effects("y ~ treat", pair).params)


def test_a_categorical_keeps_its_order_and_drops_unused_arms(trial):
    trial["arm"] = pd.Categorical(trial.arm, ["B", "unused", "none", "A"])
    assert cb.effects("y ~ arm", trial, design=VILLAGES, control="none").keys() == ["B", "A"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "name the control arm with control="),
        ({"arms": ["A"]}, "arms= needs control="),
        ({"control": "None"}, "not one of 'A', 'B', 'none'"),
        ({"control": "none", "arms": ["C"]}, "arms names 'C'"),
        ({"control": "none", "arms": "none"}, "no arm to compare"),
        ({"control": "none", "design": cb.bernoulli(0.5)}, "design for two arms"),
        ({"control": "none", "design": cb.complete(share=0.5)}, "design for two arms"),
        ({"control": "none", "design": cb.two_stage("village", [0, 1])}, "two arms only"),
        (
            {"control": "none", "design": cb.bernoulli({"none": 0.5, "A": 0.5})},
            "'B' is in the data",
        ),
        ({"control": "none", "design": cb.complete(share=CHANCES)}, "does not match"),
        ({"control": "none", "design": cb.bernoulli(dict.fromkeys(THIRDS, "x"))}, "add up to"),
        ({"control": "none", "design": cb.complete(clusters="district")}, "varies inside"),
    ],
)
def test_refusals(trial, options, words):
    with pytest.raises(ValueError, match=words):
        cb.effects("y ~ arm", trial, **options)


def test_a_design_for_three_arms_does_not_pass_for_two(pair):
    with pytest.raises(ValueError, match="'B' is in no row"):
        cb.bound("y ~ arm", pair, design=cb.bernoulli(THIRDS), control="none")
    with pytest.raises(ValueError, match="Say which of them is the control"):
        cb.bound("y ~ treat", pair, design=cb.bernoulli(THIRDS))
    with pytest.raises(ValueError, match=r"add up to 1, not 0\.6"):
        cb.complete(share={"A": 0.3, "B": 0.3})


@pytest.mark.parametrize("design", [cb.bernoulli(CHANCES), cb.complete(blocks="b", share=CHANCES)])
@pytest.mark.filterwarnings("ignore:No unit came out in")
def test_each_unit_gets_each_arm_as_often_as_declared(design):
    data, rng = pd.DataFrame({"b": np.repeat([0, 1, 2, 3], [5, 7, 7, 8])}), np.random.default_rng(0)
    drawn = np.array([cb.assign(data, design, rng=rng).treat for _ in range(500)])
    for arm, p in CHANCES.items():
        assert np.abs((drawn == arm).mean(axis=0) - p).max() < 4 * np.sqrt(p * (1 - p) / 500)


def test_fixed_numbers_are_within_one_in_each_block_and_in_all():
    data = pd.DataFrame({"b": np.arange(400) // 4})
    for seed in range(5):
        arm = cb.assign(data, cb.complete(blocks="b", share=THIRDS), rng=seed).treat
        assert pd.crosstab(data.b, arm).isin([1, 2]).all(axis=None)
        assert (arm.value_counts() - 400 / 3).abs().max() < 1.5


def test_a_seed_gives_the_same_arms_in_every_release():
    designs = cb.bernoulli(CHANCES), cb.complete(share=CHANCES)
    drawn = [" ".join(cb.assign({"id": range(10)}, d, rng=1).treat) for d in designs]
    assert drawn == ["A B none B none none B none A none", "none B none none B none A none A A"]


def test_a_plan_for_each_arm_has_the_power_of_a_t_test():
    data = pd.DataFrame({"base": np.random.default_rng(0).normal(10, 1, 300)})
    found = cb.plan(
        "base ~ 1",
        data,
        [cb.complete(share=THIRDS)],
        [None],
        direct={"A": -0.028, "B": 0},
        spillover=0,
        control="none",
        method="guarded",
        reps=100,
        rng=0,
    )
    # 0.28 is two standard errors, for 100 units in each arm.
    assert found["A"].to_frame().power_total[0] == pytest.approx(0.51, abs=0.15)
    assert found["B"].to_frame().power_total[0] < 0.12
    assert "Design 1" in str(found.summary())


def test_simulated_draws_of_three_arms_cover(trial):
    found = cb.simulate(
        "before ~ 1",
        trial,
        [None],
        scenarios="no_effect",
        design=VILLAGES,
        control="none",
        arms="A",
        target="control",
        reps=100,
        rng=0,
    ).to_frame()
    assert found.mean_exposed[0] == pytest.approx(len(trial) / 3, rel=0.03)
    assert found.coverage[0] > 0.88


@pytest.mark.parametrize("coins", [False, True])
def test_arms_whose_shares_differ_by_block_are_about_one_population(coins):
    arms = np.repeat(["none", "A", "B", "none", "A", "B"], [20, 80, 20, 20, 20, 80])
    data = pd.DataFrame({"arm": arms, "town": np.arange(240) < 120})
    data["y"] = data.town * (10 + 2 * (arms != "none")) + np.resize([0.5, 2.5], 240)
    shares = pd.crosstab(data.town, data.arm, normalize="index").reindex(data.town)
    design = cb.bernoulli({arm: shares[arm].to_numpy() for arm in shares})
    design = design if coins else cb.complete(blocks="town")
    found = cb.effects("y ~ arm", data, design=design, control="none")
    assert_allclose(found.params, 1)
    assert "about the units of all arms" in found.notes[0]


def test_a_bound_that_is_only_the_assumption_is_doubted_if_another_arm_refutes_it(trial):
    trial["y"] = trial.y + (trial.arm == "B")
    given = {"design": VILLAGES, "control": "none", "arms": "B"}
    with pytest.warns(cb.CausalBoundWarning, match="against monotonicity between two arms"):
        page = cb.report("y ~ arm + before", trial, method="guarded", reps=99, **given)
    assert not page.bound_applies
