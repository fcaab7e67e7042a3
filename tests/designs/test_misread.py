"""Saturations and draws that are not what the design takes them for."""

import itertools

import numpy as np
import pandas as pd
import pytest

import causalbound as cb


def villages(sizes, shares):
    data = pd.DataFrame({"v": np.repeat(range(len(sizes)), sizes)})
    data = data.join(cb.assign(data, cb.two_stage("v", shares), rng=1))
    return data.assign(y=data.treat + np.random.default_rng(1).normal(size=len(data)))


def test_a_share_in_two_precisions_is_one_share():
    data, design = villages([10] * 80, [0.3, 0.7]), cb.two_stage("v", "saturation")
    single = data.saturation.astype("float32").astype(float)
    mixed = data.assign(saturation=data.saturation.where(data.v % 2 == 0, single))
    assert mixed.saturation.nunique() == 4
    pd.testing.assert_frame_equal(
        *(cb.effects("y ~ treat", x, design=design).to_frame() for x in (mixed, data))
    )


@pytest.mark.parametrize("digits", [2, 12])
def test_the_observed_share_is_named_as_the_cause(digits):
    data = villages(np.random.default_rng(0).integers(8, 30, 60), [0, 0.3, 0.7])
    data["seen"] = data.groupby("v").treat.transform("mean").round(digits)
    with pytest.warns(cb.CausalBoundWarning) as caught:
        cb.effects("y ~ treat", data, design=cb.two_stage("v", "seen"))
    assert "not the observed share" in str(caught[0].message)
    assert len(caught) <= 4


def test_shares_that_follow_size_are_doubted_and_blocks_by_size_mend_them():
    rng = np.random.default_rng(5)
    size, chosen = rng.integers(2, 5, 300), rng.permutation(300) % 2
    home = np.repeat(range(300), size)
    data = pd.DataFrame({"home": home, "size": size[home], "share": (chosen / size)[home]})
    data["t"] = ~data.home.duplicated() & (data.share > 0)
    data["y"] = data["size"] + rng.normal(size=len(data))
    with pytest.warns(cb.CausalBoundWarning, match="follow the clusters' sizes"):
        cb.effects("y ~ t", data, design=cb.two_stage("home", "share"))
    with pytest.warns(cb.CausalBoundWarning) as caught:
        mended = cb.effects("y ~ t", data, design=cb.two_stage("home", "share", blocks="size"))
    assert not any("follow the clusters'" in str(warning.message) for warning in caught)
    spillover = mended.to_frame().query("term.str.startswith('spillover at')")
    assert len(spillover) == 3
    assert (spillover.estimate.abs() < 3 * spillover.std_error).all()


EVERY = np.array(list(itertools.product((0, 1), repeat=9))).T
CHANCES = (0.3**EVERY * 0.7 ** (1 - EVERY)).prod(axis=0)
SMALL = pd.DataFrame({"t": [1, 0, 0, 1, 0, 0, 1, 0, 0], "y": [1.0, 6, 4, 2, 7, 3, 5, 9, 4]})


def test_a_listing_is_noticed():
    with pytest.warns(cb.CausalBoundWarning, match="look like a listing.*probabilities="):
        cb.randomization_test("y ~ t", SMALL, design=cb.from_draws(EVERY))


def test_random_draws_and_a_listing_of_one_size_are_not_doubted():
    for draws in (np.random.default_rng(0).random((9, 2000)) < 0.3, EVERY[:, EVERY.sum(0) == 3]):
        test = cb.randomization_test("y ~ t", SMALL, design=cb.from_draws(draws))
        assert not any("listing" in note for note in test.notes)


@pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
def test_a_listing_with_its_chances_is_the_design_that_it_lists():
    both = cb.from_draws(EVERY, probabilities=CHANCES * 7), cb.bernoulli(0.3)
    listed, coins = (cb.effects("y ~ t", SMALL, design=d, method="ht").params for d in both)
    assert listed["direct"] == pytest.approx(coins["direct"])
    listed, coins = (cb.bound("y ~ t", SMALL, design=d, method="guarded") for d in both)
    assert listed.upper == pytest.approx(coins.upper, rel=0.01)
    listed, coins = (cb.randomization_test("y ~ t", SMALL, design=d).pvalue for d in both)
    assert listed == pytest.approx(coins)
    assert listed != pytest.approx(
        cb.randomization_test("y ~ t", SMALL, design=cb.from_draws(EVERY)).pvalue, rel=0.05
    )


@pytest.mark.parametrize("chances", [CHANCES[1:], -CHANCES, 0 * CHANCES, "p", np.nan * CHANCES])
def test_chances_must_be_one_for_each_assignment(chances):
    with pytest.raises(ValueError, match="probabilities must be 512 numbers"):
        cb.from_draws(EVERY, probabilities=chances)


def test_the_observed_assignment_must_have_a_chance():
    design = cb.from_draws(EVERY, probabilities=EVERY.sum(axis=0) == 4)
    with pytest.raises(ValueError, match="not among the assignments"):
        cb.randomization_test("y ~ t", SMALL, design=design)


def test_one_share_rounded_in_two_ways_is_doubted():
    data = villages([9] * 80, [1 / 3, 2 / 3])
    data["saturation"] = data.saturation.where(data.v % 2 == 0, data.saturation.round(4))
    with pytest.warns(cb.CausalBoundWarning, match="0.3333 and 0.3333333 count as different"):
        cb.effects("y ~ treat", data, design=cb.two_stage("v", "saturation"))
