"""The variance that a design earns."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import causalbound as cb

from .. import reference
from ..cases import assert_covers

BLOCKED = cb.complete(blocks="block", share=0.5)


def blocked(sizes, seed=0):
    """Blocks that matter three times as much as the units in them, and an effect of 1."""
    rng, block = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    data = pd.DataFrame({"block": block, "x": rng.random(len(block)), "y": rng.random(len(block))})
    data["t"] = cb.assign(data, BLOCKED, rng=rng).treat
    return data.assign(out=3 * rng.normal(size=len(sizes))[block] + rng.normal(data.t))


@pytest.mark.parametrize(("terms", "method"), [("", "hajek"), (" + C(block)", "hajek"), ("", "ht")])
def test_pairs_get_the_paired_t_test(terms, method):
    data = blocked([2] * 40)
    paired = stats.ttest_rel(data.out[data.t == 1], data.out[data.t == 0])
    ours = cb.effects("out ~ t" + terms, data, design=BLOCKED, method=method).to_frame().iloc[0]
    assert (ours.pvalue, ours.df) == pytest.approx((paired.pvalue, 39))
    assert (ours.lower, ours.upper) == pytest.approx(paired.confidence_interval())


@pytest.mark.parametrize("sizes", [[4, 4, 4], [2, 2, 2, 2], [2, 2, 2, 6], [6, 6]], ids=str)
@pytest.mark.slow
def test_over_all_assignments_the_variance_is_about_unbiased(sizes):
    data = blocked(sizes)
    x, weight = reference.assignments(data.t, blocks=data.block)
    base, picked = (data.out - data.t).to_numpy(), slice(None, None, len(x) // 80 + 1)
    spread = np.sqrt(weight @ ((2 * x - 1) @ base * 2 / len(base)) ** 2)
    errors = [
        cb.effects("out ~ t", data.assign(t=t, out=base + t), design=BLOCKED).bse.iloc[0]
        for t in x[picked]
    ]
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(spread, rel=0.1)


@pytest.mark.parametrize("size", [2, 4, 10])
def test_block_intercepts_earn_the_gain_with_an_exposure_too(size):
    data = blocked([size] * (240 // size))
    plain, shared = (
        cb.effects("out ~ t" + terms, data, cb.knn(4, 3), design=BLOCKED)
        for terms in ("", " + C(block)")
    )
    truth = pd.Series({"direct": 1, "spillover": 0, "spillover on treated": 0, "total": 1})
    assert ((shared.params - truth).abs() < 3 * shared.bse).all()
    assert (shared.bse < 0.7 * plain.bse).all()
    assert shared.means.std_error.notna().all()
    assert not any("Left out the covariates" in note for note in shared.notes)


def test_shared_intercepts_are_those_of_weighted_least_squares():
    from statsmodels.formula.api import wls

    data = blocked([4] * 40)
    ours = cb.effects("out ~ t + C(block)", data, cb.knn(4, 3), design=BLOCKED)
    level = list(zip(ours.levels.treated, ours.levels.neighborhood, strict=True))
    chance = [ours.level_prob.at[row, key] for row, key in enumerate(level)]
    data["level"] = [f"{own}{near}" for own, near in level]
    fit = wls("out ~ 0 + level + C(block)", data, weights=np.reciprocal(chance)).fit().params
    assert ours.params["total"] == pytest.approx(fit["level[1high]"] - fit["level[0low]"])


def test_two_stages_in_pairs_get_the_paired_error():
    rng, design = np.random.default_rng(0), cb.two_stage("v", [0.2, 0.8], blocks="pair")
    data = pd.DataFrame({"v": np.arange(400) // 10, "pair": np.arange(400) // 20})
    data = data.join(cb.assign(data, design, rng=0))
    data["out"] = 3 * rng.normal(size=20)[data.pair] + rng.normal(data.saturation)
    means = data.groupby(["pair", "saturation"]).out.mean().unstack()
    ours = cb.effects("out ~ treat", data, design=design)
    assert ours.pvalues["overall"] == pytest.approx(stats.ttest_rel(means[0.8], means[0.2]).pvalue)


@pytest.mark.allows("dropped")
def test_the_wash_trial_has_its_own_papers_error(real):
    children = real("wash").query("arm in ['Nutrition', 'Control']")
    design = cb.complete(blocks="block", clusters="cluster")
    plain, shared = (
        cb.effects('laz ~ I(arm == "Nutrition")' + terms, children, design=design, missing="drop")
        for terms in ("", " + C(block)")
    )
    assert plain.bse["direct"] == pytest.approx(0.054, abs=0.003)
    assert shared.bse.equals(plain.bse)
    assert any("blocks were left out of the covariates" in note for note in shared.notes)


def test_the_names_of_villages_among_the_covariates_do_not_matter():
    rng, home = np.random.default_rng(0), np.arange(600) // 3
    data = pd.DataFrame({"home": home, "village": home // 4, "t": rng.random(600) < 0.3})
    near = data.groupby("home").t.transform("sum") > data.t
    data["out"] = 2 * rng.normal(size=50)[data.village] + rng.normal(1.0 * data.t + near)
    one, other = (
        cb.effects("out ~ t + C(village)", rows, cb.groups("home", 2), design=cb.bernoulli(0.3))
        for rows in (data, data.assign(village=rng.permutation(50)[data.village]))
    )
    np.testing.assert_allclose(one.params, other.params)
    assert ((one.params - [1, 1, 1, 2]).abs() < 3 * one.bse).all()
    assert one.bse["spillover"] < 0.15


def thinned(village, rng):
    return rng.permutation(np.arange(30) % 2)[village] * (rng.random(len(village)) < 0.9)


def tilted(village, rng):
    return rng.random(len(village)) < np.where(rng.permutation(30) % 2, 0.65, 0.35)[village]


@pytest.mark.parametrize("draw", [thinned, tilted])
def test_units_that_depend_on_one_another_in_the_draws(draw):
    rng, village = np.random.default_rng(0), np.arange(300) // 10
    out = rng.normal(size=30)[village] + 0.5 * rng.normal(size=300)
    draws = np.column_stack([draw(village, rng) for _ in range(400)]) * 1
    spread = np.std([out[t == 1].mean() - out[t == 0].mean() for t in draws.T])
    fits = [
        cb.effects("out ~ t", {"out": out, "t": t}, design=cb.from_draws(draws))
        for t in draws.T[:40]
    ]
    assert np.median([fit.bse.iloc[0] for fit in fits]) == pytest.approx(spread, rel=0.15)
    assert_covers(sum(fit.pvalues.iloc[0] > 0.05 for fit in fits), 40)


@pytest.mark.parametrize("size", [2, 4, 20])
def test_draws_of_a_blocked_design_earn_what_it_does(size):
    data, rng = blocked([size] * (120 // size)), np.random.default_rng(0)
    draws = size / 2 > rng.random((2000, 120 // size, size)).argsort(axis=2).reshape(2000, -1).T
    sampled, declared = (
        cb.effects("out ~ t", data, design=d) for d in (cb.from_draws(draws), BLOCKED)
    )
    assert sampled.bse.iloc[0] == pytest.approx(declared.bse.iloc[0], rel=0.15)


@pytest.mark.allows("no_interval")
def test_an_estimate_needs_no_interval():
    village = np.repeat(range(4), [20, 25, 20, 25])
    data = pd.DataFrame({"v": village, "t": village < 2, "out": np.arange(90.0) % 7})
    with pytest.warns(cb.CausalBoundWarning, match="no interval.*only 4 clusters were randomized"):
        result = cb.effects("out ~ t", data, design=cb.complete(clusters="v"))
    assert result.params["direct"] == pytest.approx(data.groupby("t").out.mean().diff()[True])
    assert result.bse.isna().all()
    assert "(no interval)" in " ".join(str(result.summary()).split())
    with pytest.warns(cb.CausalBoundWarning, match="no interval.*only one unit"):
        alone = cb.effects("out ~ t", {"out": [9, 1, 2, 3, 4, 5], "t": [1, 0, 0, 0, 0, 0]})
    assert alone.params["direct"] == pytest.approx(6)


def test_people_who_live_alone_make_no_spillover_in_the_plot():
    rng, home = np.random.default_rng(0), np.append(np.arange(1800) // 3, 600 + np.arange(180))
    data = {
        "home": home,
        "t": rng.integers(2, size=1980),
        "out": rng.normal(10 + 2 * (home >= 600)),
    }
    with pytest.warns(cb.CausalBoundWarning, match="about different units.*comparable_means"):
        result = cb.effects("out ~ t", data, cb.groups("home"), design=cb.bernoulli(0.5))
    assert result.means.comparable.tolist() == [True, False, True, False]
    assert result.means.estimate[0, "high"] == pytest.approx(10 + 2 * 180 / 1980, abs=0.1)
    alike = result.comparable_means
    assert ((alike.estimate - 10).abs() < 3 * alike.std_error).all()
    assert alike.estimate[0, "high"] - alike.estimate[0, "low"] == pytest.approx(
        result.params["spillover"]
    )
    drawn = np.concatenate([line.get_ydata() for line in result.plot().lines])
    assert drawn == pytest.approx(alike.estimate.to_numpy())


@pytest.mark.allows("left_out", "missed")
def test_under_rings_direct_says_that_it_holds_spillover(schools):
    given = "infections ~ treat", schools, cb.rings([3])
    for text in (cb.effects(*given).summary(), cb.report(*given, reps=99).answers.answer[4]):
        assert "irect plus spillover on the treated" in " ".join(str(text).split())
