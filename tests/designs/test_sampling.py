from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import causalbound as cb
from causalbound.designs import sampling
from causalbound.inputs.tables.table import Table

from ..cases import DESIGNS, TWO_STAGE, make_case


def mechanism_of(case):
    return case.design._observe(Table.of(case.data), case.data.treat.to_numpy() == 1).mechanism


def assert_follows(mechanism, assignments, weight):
    listing = mechanism.listing(10_000)
    listed = Counter()
    for x, chance in zip(listing.assignments[mechanism.cell].T, listing.chances, strict=True):
        listed[tuple(x)] += chance
    assert [listed[tuple(x == 1)] for x in assignments] == pytest.approx(weight)
    drawn = Counter(
        map(tuple, mechanism.sample(np.random.default_rng(0), 20_000)[mechanism.cell].T)
    )
    observed = [drawn[tuple(x == 1)] for x in assignments]
    assert sum(observed) == 20_000
    assert len(weight) == 1 or stats.chisquare(observed, 20_000 * weight).pvalue > 1e-4


@pytest.mark.parametrize("design", DESIGNS + TWO_STAGE)
def test_batches_and_lists_follow_the_design(design):
    case = make_case("own", design, 1, 7)
    mechanism = mechanism_of(case)
    assert_follows(mechanism, case.assignments, case.weight)
    np.testing.assert_allclose(
        mechanism.p[mechanism.cell], case.weight @ case.assignments, atol=1e-12
    )
    assert mechanism.listing(len(case.weight) - 1) is None


@pytest.mark.parametrize("design", DESIGNS[:-1])
def test_given_some_cells(design):
    case = make_case("own", design, 1, 8)
    mechanism, treated = mechanism_of(case), case.data.treat.to_numpy() == 1
    free = np.arange(len(mechanism.p)) % 3 > 0
    agree = (case.assignments == treated)[:, ~free[mechanism.cell]].all(axis=1)
    given = mechanism.given(free, mechanism.by_cell(treated))
    assert_follows(given, case.assignments[agree], case.weight[agree] / case.weight[agree].sum())


def test_large_blocks():
    sizes, counts = np.array([1000, 3, 130]), np.array([300, 3, 1])
    drawn = sampling.subsets(np.random.default_rng(0), sizes, np.repeat(counts[:, None], 4000, 1))
    assert (np.add.reduceat(drawn * 1, [0, 1000, 1003]) == counts[:, None]).all()
    assert stats.chisquare(drawn[:1000].sum(axis=1)).pvalue > 1e-3
    hypergeometric = stats.hypergeom(1000, 300, 500).var()
    assert drawn[:500].sum(axis=0).var() == pytest.approx(hypergeometric, rel=0.1)


def test_coins_of_any_chance():
    p = np.array([0, 0.001, 0.3, 0.999, 1])
    found = sampling.coins(np.random.default_rng(0), p, 400_000).mean(axis=1)
    assert (np.abs(found - p) <= 4 * np.sqrt(p * (1 - p) / 400_000)).all()


@pytest.fixture
def trial():
    village = np.arange(200) // 10
    saturation = np.take([0, 0.4, 0.8, 1], village % 4)
    return pd.DataFrame(
        {
            "village": village,
            "saturation": saturation,
            "treat": np.arange(200) % 10 < 10 * saturation,
            "out": np.arange(200) % 7,
        }
    )


@pytest.mark.parametrize(
    ("change", "design", "message"),
    [
        (lambda d: d.assign(saturation=100 * d.saturation), None, "not percentages"),
        (
            lambda d: d.assign(saturation=d.saturation.mask(d.index == 11, 0.5)),
            None,
            "varies inside the clusters '1'",
        ),
        (lambda d: d.assign(treat=d.treat | (d.index == 0)), None, "impossible in row 0"),
        (lambda d: d.assign(saturation=0.5), None, "no first stage"),
        (lambda d: d, cb.two_stage("village", [0, 40, 80]), "not percentages"),
        (lambda d: d, cb.two_stage("village", [0, 0.4]), "not one of the design's shares"),
        (
            lambda d: d.drop(columns="saturation"),
            cb.two_stage("village", [0, 0.4]),
            "reads the column",
        ),
        (
            lambda d: d,
            cb.two_stage("village", "saturation", blocks="village"),
            "one saturation only",
        ),
        (lambda d: d, cb.complete(share=0.3), "110 of 200 are treated"),
    ],
)
def test_bad_designs(trial, change, design, message):
    with pytest.raises(ValueError, match=message):
        cb.bound(
            "out ~ treat", change(trial), design=design or cb.two_stage("village", "saturation")
        )


def test_two_stages_in_every_analysis_of_a_bound(trial):
    options = {"design": cb.two_stage("village", "saturation")}
    exposure = cb.groups("village", share=0.8)
    result = cb.bound("out ~ treat", trial, exposure, **options)
    assert result.method == "guarded"
    assert "(complete)" in str(result.summary())
    assert result.exposure_prob.mean() == pytest.approx(1.8 / 4, abs=0.01)
    assert cb.scan("out ~ treat", trial, [None, exposure], **options).best.method == "guarded"
    simulated = cb.simulate("out ~ treat", trial, exposure, reps=50, rng=0, **options).to_frame()
    assert simulated.coverage.min() >= 0.9
    loose = trial.assign(treat=trial.treat | trial.index.isin([14, 15]))
    assert "(bernoulli)" in str(cb.bound("out ~ treat", loose, **options).summary())
    with pytest.raises(ValueError, match="no exact probabilities"):
        cb.bound("out ~ treat", trial, method="choi", **options)


@pytest.mark.allows("aside")
def test_saturations_stay_within_their_blocks_for_either_arm(trial):
    design = cb.two_stage("village", "saturation", blocks=trial.saturation > 0.5)
    for target, chances in (("treated", (0.2, 0.9)), ("control", (0.8, 0.1))):
        prob = cb.bound("out ~ treat", trial, design=design, target=target, cap=9).exposure_prob
        np.testing.assert_allclose(prob, np.take(chances, trial.saturation > 0.5), atol=0.02)
