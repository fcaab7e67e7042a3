"""A category that is absorbed gives what its dummies give, at any number of levels."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import causalbound as cb
from causalbound import _limits
from causalbound.inputs.formulas import covariates
from causalbound.runtime import memory

COIN, NEAR = cb.bernoulli(0.5), cb.knn(3, 2)
DESIGNS = {
    "coins": (COIN, None),
    "a map": (COIN, NEAR),
    "blocks": (cb.complete(blocks="district", share=0.5), None),
    "blocks on a map": (cb.complete(blocks="district", share=0.5), NEAR),
    "pairs": (cb.complete(blocks="pair", share=0.5), None),
    "villages": (cb.complete(clusters="village", share=0.5), None),
    "villages on a map": (cb.bernoulli(0.5, clusters="village"), NEAR),
    "paired villages": (cb.complete(clusters="village", blocks="twin", share=0.5), None),
    "villages in blocks": (cb.complete(clusters="village", blocks="district", share=0.5), None),
    "two stages": (cb.two_stage("village", [0.25, 0.75]), None),
}


def trial(design, n=240):
    rng = np.random.default_rng(n)
    village = np.repeat(np.sort(np.append(range(40), rng.integers(40, size=n // 4 - 40))), 4)
    data = pd.DataFrame({"village": village, "district": village // 4, "twin": village // 2})
    data["x"], data["y"] = (rng.random((40, 2))[village] + 0.06 * rng.normal(size=(n, 2))).T
    data["pair"], data["job"] = np.arange(n) // 2, rng.choice(list("abcdefghijk"), n)
    data["age"], data["altitude"] = rng.normal(size=n), rng.normal(size=10)[village // 4]
    data["size"], data["sex"] = rng.lognormal(size=n), rng.integers(2, size=n)
    data = data.join(cb.assign(data, design, rng=1))
    data["out"] = rng.lognormal(data.village % 3 + data.age / 2 - data.treat / 2)
    data["some"] = data.out.where(rng.random(n) > 0.15)
    return data


def both_ways(monkeypatch, call):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        absorbed = call()
        monkeypatch.setattr(covariates, "_FEW_LEVELS", 10**9)
        return absorbed, call()


def assert_same(absorbed, dummies):
    frames = (fit.to_frame().drop(columns="notes") for fit in (absorbed, dummies))
    pd.testing.assert_frame_equal(*frames, rtol=1e-7, atol=1e-9)
    # Only an absorbed category has its idle units counted.
    ours, theirs = (
        [note for note in fit.notes if note.code != "uneven_categories"]
        for fit in (absorbed, dummies)
    )
    assert ours == theirs


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize(
    "terms",
    ["job", "altitude + C(district) + age", "C(pair)", "job + C(twin)", "C(village) + age"],
)
def test_every_design_gives_what_the_dummies_give(monkeypatch, name, terms):
    design, exposure = DESIGNS[name]
    data = trial(design)

    def call():
        return cb.effects(f"out ~ treat + {terms}", data, exposure, design=design)

    absorbed, dummies = both_ways(monkeypatch, call)
    assert_same(absorbed, dummies)
    assert_allclose(absorbed.cov_params(), dummies.cov_params(), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", ["a map", "pairs", "paired villages"])
@pytest.mark.parametrize("terms", ["C(twin) + age", "C(pair)"])
@pytest.mark.parametrize(
    ("outcome", "options"),
    [
        ("out", {"weights": "size"}),
        ("out", {"by": "sex"}),
        ("out", {"subset": "village > 4"}),
        ("out", {"probabilities": "pair-free"}),
        ("some", {"missing": "drop"}),
    ],
)
def test_every_option_gives_what_the_dummies_give(monkeypatch, name, terms, outcome, options):
    design, exposure = DESIGNS[name]
    data, formula = trial(design), f"{outcome} ~ treat + {terms}"
    if "subset" in options:
        options = {"subset": data.eval(options["subset"])}
    assert_same(
        *both_ways(
            monkeypatch, lambda: cb.effects(formula, data, exposure, design=design, **options)
        )
    )


def test_other_analyses_get_the_same_dummies_in_the_same_order(monkeypatch):
    data = trial(COIN)
    data["job"] = pd.Categorical(data.job, list("kcbadefghijz"))
    formula = "out ~ treat + age + job + sex + age:sex"
    absorbed, dummies = both_ways(monkeypatch, lambda: cb.report(formula, data, NEAR, rng=0))
    pd.testing.assert_frame_equal(absorbed.balance, dummies.balance)
    assert_allclose(absorbed.params, dummies.params)


def many_pairs(n):
    rng = np.random.default_rng(n)
    data = pd.DataFrame({"pair": np.arange(2 * n) // 2, "treat": np.arange(2 * n) % 2})
    data["treat"] ^= rng.integers(2, size=n)[data.pair]
    data["out"] = 5 * rng.normal(size=n)[data.pair] + data.treat + rng.normal(size=2 * n)
    data.loc[rng.random(2 * n) < 0.1, "out"] = np.nan
    return data


def fit_pairs(data):
    design = cb.complete(blocks="pair")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return cb.effects("out ~ treat + C(pair)", data, design=design, missing="drop")


def test_thousands_of_broken_pairs_give_the_paired_t_test_of_the_whole_ones():
    data = many_pairs(15_000)
    gaps = data.pivot(index="pair", columns="treat", values="out").diff(axis=1)[1].dropna()
    fit = fit_pairs(data)
    assert fit.params.iloc[0] == pytest.approx(gaps.mean(), rel=1e-9)
    assert fit.bse.iloc[0] == pytest.approx(stats.sem(gaps), rel=1e-4)


def test_memory_follows_the_units_and_not_the_levels():
    peaks = []
    for data in map(many_pairs, (1_000, 1_000, 8_000)):
        tracemalloc.start()
        fit_pairs(data)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 10 * peaks[1]


def test_one_level_among_hundreds_that_follows_the_treatment_is_named():
    rng = np.random.default_rng(3)
    data = pd.DataFrame({"treat": rng.integers(2, size=6_000), "out": rng.normal(size=6_000)})
    data["clinic"] = rng.integers(700, size=6_000)
    data.loc[(data.treat == 1) & (rng.random(6_000) < 0.1), "clinic"] = 350
    with pytest.warns(UserWarning, match=r"C\(clinic\)\[T.350.0\]. follow the treatment"):
        cb.effects("out ~ treat + C(clinic)", data, design=COIN)


def test_what_cannot_be_absorbed_is_refused_with_the_remedy(monkeypatch):
    data = many_pairs(600).dropna().assign(name=lambda d: "no. " + d.index.astype(str))
    with pytest.raises(ValueError, match=r"past the limit of 500.*Only effects\(\) takes"):
        cb.bound("abs(out) ~ treat + C(pair)", data, cb.groups("pair"), design=COIN)
    with pytest.raises(ValueError, match="Merge the levels of 'name'"):
        cb.effects("out ~ treat + name", data, design=COIN)
    monkeypatch.setattr(_limits, "CATEGORY_ENTRIES", 100)
    with pytest.raises(ValueError, match="cuts across so many clusters or neighborhoods"):
        cb.effects("out ~ treat + job", trial(COIN), NEAR, design=COIN)


@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        (cb.effects, {}),
        (cb.effects, {"by": "sex"}),
        (cb.bound, {}),
        (cb.bound, {"target": "effect", "joint": True}),
    ],
)
def test_covariates_that_are_accepted_fit_in_memory(monkeypatch, analysis, options):
    data = trial(COIN, 4_000).assign(kind=np.arange(4_000) % 40)
    data["other"] = np.random.default_rng(0).integers(50, size=4_000)

    def call():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            analysis("out ~ treat + C(kind) + C(other)", data, NEAR, design=COIN, **options)

    call()
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(memory, "most_bytes", lambda: peak)
    with pytest.raises(ValueError, match=r"columns.*Merge"):
        call()


def sites(small, spread):
    """Half the people in sites of ``small``, where the effect is larger by ``spread``."""
    rng = np.random.default_rng(small)
    sizes = np.repeat([small, 40], [8_000 // small, 200])
    data = pd.DataFrame({"site": np.repeat(np.arange(len(sizes)), sizes)})
    data["treat"] = rng.integers(2, size=len(data))
    effect = 1 + spread * (sizes[data.site] == small)
    data["out"] = rng.normal(size=len(sizes))[data.site] + rng.normal(effect * data.treat)
    return data


def test_units_that_a_category_leaves_with_no_comparison_are_counted():
    for small, warns in ((2, True), (4, False)):
        data = sites(small, 0)
        alone = (data.groupby("site").treat.transform("nunique") == 1).sum()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fit = cb.effects("out ~ treat + C(site)", data, design=COIN)
        (note,) = (note for note in fit.notes if note.code == "uneven_categories")
        assert f"{alone:,} count for nothing" in note
        assert note.doubt == warns


def test_a_category_that_moves_the_estimate_from_the_average_effect_warns():
    data = sites(4, 3)
    plain = cb.effects("out ~ treat", data, design=COIN).params.iloc[0]
    with pytest.warns(UserWarning, match=f"Without covariates the estimate is {plain:.3g},"):
        fit = cb.effects("out ~ treat + C(site)", data, design=COIN)
    assert fit.conf_int().iloc[0, 1] < 2.5


def test_pairs_that_a_subset_has_mostly_broken_are_still_absorbed():
    data = many_pairs(3_000).fillna(0)
    poor = np.random.default_rng(0).random(len(data)) < 0.3
    gaps = data[poor].pivot(index="pair", columns="treat", values="out").diff(axis=1)[1]
    with pytest.warns(UserWarning, match="count for nothing"):
        fit = cb.effects(
            "out ~ treat + C(pair)", data, design=cb.complete(blocks="pair"), subset=poor
        )
    assert fit.params.iloc[0] == pytest.approx(gaps.mean())
