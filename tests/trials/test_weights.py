import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import causalbound as cb

from .. import reference
from ..cases import assert_covers

CALLS = {
    "effects": lambda *a, **k: cb.effects(*a, **k).conf_int(),
    "guarded": lambda *a, **k: cb.bound(*a, method="guarded", **k).conf_int(),
    "joint": lambda *a, **k: cb.bound(*a, target="effect", **k).conf_int(),
    "average": lambda *a, **k: cb.bound(*a, monotone="average", **k).conf_int(),
    "no effect": lambda *a, **k: cb.randomization_test(*a[:2], reps=99, **k).null_distribution,
    "links": lambda *a, **k: cb.randomization_test(*a, method="links", **k).conf_int(),
    "focal": lambda *a, **k: cb.randomization_test(*a, reps=99, **k).statistic,
}
NEAR = cb.knn(3, 2, coords="x")


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.allows("box", "stories", "tails")
def test_only_the_weights_ratios_matter(pair, name):
    pair["treat"] = np.random.default_rng(0).random(len(pair)) < 0.5
    pair["y"] -= 2 * pair.treat

    def call(weights):
        return CALLS[name]("y ~ treat + before", pair, NEAR, weights=weights)

    np.testing.assert_allclose(call(np.full(len(pair), 7)), call(None), rtol=1e-8)
    np.testing.assert_allclose(call(pair.w * 1e-9), call("w"), rtol=1e-7)
    assert not np.allclose(call("w"), call(None), rtol=1e-4)


@pytest.mark.parametrize("formula", ["y ~ treat", "y ~ treat + before + sex"])
@pytest.mark.allows("box")
def test_whole_weights_give_the_estimates_of_copied_rows(pair, formula):
    copies = pair.loc[pair.index.repeat(pair.w)].assign(x=lambda d: np.arange(len(d)))
    given = {"design": cb.bernoulli(0.5, clusters="village")}
    weighted, copied = (
        cb.effects(formula, pair, weights="w", **given),
        cb.effects(formula, copies, **given),
    )
    assert weighted.params["direct"] == pytest.approx(copied.params["direct"])
    weighted = cb.bound(formula, pair, weights="w", direction="decrease", target="effect", **given)
    copied = cb.bound(formula, copies, target="effect", **given)
    assert (weighted.estimate, weighted.observed_mean) == pytest.approx(
        (copied.estimate, copied.observed_mean)
    )
    assert weighted.upper - weighted.estimate == pytest.approx(
        copied.upper - copied.estimate, rel=0.05
    )


def test_the_error_is_that_of_weighted_least_squares(pair):
    pair["w"] = np.random.default_rng(0).lognormal(0, 0.8, len(pair))
    found = cb.effects("y ~ treat", pair, weights="w")
    theirs = smf.wls("y ~ treat", pair, weights=pair.w).fit(cov_type="HC2")
    assert found.params["direct"] == pytest.approx(theirs.params.iloc[1])
    assert found.bse["direct"] == pytest.approx(theirs.bse.iloc[1], rel=0.03)


@pytest.mark.allows("smallest")
def test_a_weighted_test_is_exact():
    data = pd.DataFrame({"y": [0.3, 5, 1, 2, 9, 4, 4.5], "w": [1, 30, 2, 0.01, 4, 1, 7]})
    every, chance = reference.assignments(np.arange(7) < 3)
    p = np.array(
        [
            cb.randomization_test("y ~ t", data.assign(t=x), weights="w", alternative="less").pvalue
            for x in every
        ]
    )
    np.testing.assert_allclose(np.sort(p), np.cumsum(chance))


@pytest.mark.parametrize("method", ["guarded", "centered", "finite"])
def test_a_bound_covers_the_weighted_mean_and_is_near_it(method):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"y": rng.gamma(2, 2, 400)})
    data["w"] = data.y * rng.uniform(0.5, 1.5, 400)
    found = cb.simulate(
        "y ~ 1",
        data,
        [None],
        scenarios=lambda treated, rng: data.y,
        design=cb.bernoulli(0.5),
        weights="w",
        method=method,
        reps=200,
        rng=0,
    ).to_frame()
    assert_covers(200 * found.coverage[0], 200)
    # The plain mean is 2 lower than the weighted one.
    assert 0.2 < found.median_margin[0] < (2 if method == "finite" else 1)


def test_weight_0_is_outside_the_subset(pair):
    found = cb.effects("y ~ treat", pair, weights=1.0 * (pair.x > 0.2))
    assert found.bse.equals(cb.effects("y ~ treat", pair, subset=pair.x > 0.2).bse)
    assert "of weight 0" in found.notes[0]


def test_weights_for_the_chance_of_ones_arm_draw_a_warning(pair):
    pair["p"] = np.where(pair.district < 5, 0.2, 0.8)
    pair["treat"] = np.random.default_rng(0).random(len(pair)) < pair.p
    inverse = 1 / np.where(pair.treat, pair.p, 1 - pair.p)
    with pytest.warns(cb.CausalBoundWarning, match="count them twice"):
        cb.effects("y ~ treat", pair, design=cb.bernoulli("p"), weights=inverse)


def test_refusals(pair):
    with pytest.raises(ValueError, match="is negative"):
        cb.effects("y ~ treat", pair, weights=pair.x - 0.5)
    with pytest.raises(ValueError, match="is missing"):
        cb.effects("y ~ treat", pair, weights=pair.w.where(pair.x > 0.1))
    with pytest.raises(ValueError, match="takes no weights"):
        cb.bound("y ~ treat", pair, weights="w", method="choi")
