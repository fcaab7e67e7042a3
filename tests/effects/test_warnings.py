import numpy as np
import pandas as pd
import pytest

import causalbound as cb

RESTS = "rests on a few units"
LONG_TAIL, CLUMPS = "may have missed its share", "where those clumps landed"

pytestmark = pytest.mark.allows("tails")


def says(words, result):
    return any(words in note for note in result.notes)


def at_risk(result):
    return says(LONG_TAIL, result) or says(CLUMPS, result)


def trial(treat, out):
    return cb.effects("out ~ treat", {"treat": treat, "out": out}, design=cb.complete())


@pytest.mark.parametrize(
    "outcome",
    [
        lambda rng, treat: rng.poisson(6, 200),
        lambda rng, treat: rng.poisson(np.where(treat, 2, 30)),
        lambda rng, treat: rng.normal(treat, np.where(treat, 1, 5)),
        lambda rng, treat: rng.normal(treat, np.where(treat, 5, 1)),
    ],
    ids=["counts", "fewer counts", "calmer", "noisier"],
)
def test_sound_trials_seldom_warn_even_if_the_arms_vary_unequally(outcome):
    rng, treat = np.random.default_rng(0), np.arange(200) < 30
    assert sum(at_risk(trial(treat, outcome(rng, treat))) for _ in range(30)) <= 3


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (-1, 0), (1e-100, 0), (1e6, -1e9)])
def test_a_small_arm_that_missed_the_rare_large_outcomes_warns(scale, shift):
    treat, out = np.arange(200) < 40, np.random.default_rng(0).normal(size=200)
    out[-6:] += 30
    with pytest.warns(cb.CausalBoundWarning, match=LONG_TAIL) as caught:
        trial(treat, scale * out + shift)
    assert len(caught) == 1


def test_a_small_arm_with_its_share_of_them_gets_only_a_note():
    treat, out = np.arange(200) < 40, np.random.default_rng(0).normal(size=200)
    out[[0, -1, -2, -3, -4]] += 30
    out[treat] -= 1
    result = trial(treat, out)
    assert says(RESTS, result)
    assert not at_risk(result)


def test_a_small_arm_with_a_higher_mean_and_no_tail_warns():
    treat, out = np.arange(150) < 8, np.random.default_rng(0).exponential(size=150)
    out[treat] = np.linspace(1.5, 2.5, 8)
    assert says(LONG_TAIL, trial(treat, out))
    out[treat] = np.linspace(0, 1, 8)
    assert not at_risk(trial(treat, out))


def test_one_village_that_moves_the_estimate_warns():
    village = np.repeat(np.arange(60), [40] + [10] * 59)
    noise = np.random.default_rng(0).normal(size=len(village))
    data = pd.DataFrame({"village": village, "treat": village % 2, "out": noise})
    design = cb.complete(clusters="village")
    assert not at_risk(cb.effects("out ~ treat", data, design=design))
    data.loc[village == 0, "out"] += 10
    with pytest.warns(cb.CausalBoundWarning, match=CLUMPS):
        cb.effects("out ~ treat", data, design=design)


def test_many_rare_events_are_no_cause_for_a_warning():
    rng, treat = np.random.default_rng(0), np.arange(5000) < 1000
    assert not any(at_risk(trial(treat, rng.random(5000) < 0.03)) for _ in range(15))
