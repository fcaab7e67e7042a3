"""Designs that only this file defines work in the analyses, as docs/contributing.md promises."""

import numpy as np
import pandas as pd
import pytest

import causalbound as cb
from causalbound.designs.base import Assignment
from causalbound.designs.mechanism import DealtSaturations, Mechanism


class Coins(Mechanism):
    def __init__(self, n):
        self.cell, self.p = np.arange(n), np.full(n, 0.5)

    def sample(self, rng, count):
        return rng.random((len(self.p), count)) < 0.5


class SampledOnly(cb.Design):
    def _declare(self, table):
        return Assignment(Coins(table.n), "coins that only know how to fall")


def both(analysis, schools, **options):
    designs = SampledOnly(), cb.bernoulli(0.5)
    return [
        analysis("infections ~ treat", schools, cb.knn(6, 4), design=d, **options) for d in designs
    ]


@pytest.mark.allows("box")
def test_its_bound_has_the_exact_designs_margin_within_5_percent(schools):
    sampled, exact = both(cb.bound, schools, method="guarded", target="effect", cap=99)
    assert sampled.upper - sampled.estimate == pytest.approx(exact.upper - exact.estimate, rel=0.05)


def test_it_serves_the_other_analyses(schools):
    sampled, exact = both(cb.effects, schools)
    np.testing.assert_allclose(sampled.params, exact.params, atol=0.15)
    sampled, exact = both(cb.randomization_test, schools, null="no_effect")
    assert (sampled.statistic, sampled.pvalue) == (exact.statistic, exact.pvalue)
    assert 70 < cb.assign(schools, SampledOnly(), rng=0).treat.sum() < 130


SHARES, VILLAGES, SIZE = np.array([0.2, 0.8]), 60, 8


class CoinsTwice(Mechanism):
    """A coin picks each village's share, and a coin at that share treats each of its units."""

    def __init__(self, village, dealt):
        self.cell, self.p = np.arange(len(village)), np.full(len(village), 0.5)
        self._saturations = DealtSaturations(SHARES, village, dealt, np.full((VILLAGES, 2), 0.5))

    saturations = property(lambda self: self._saturations)
    linked = property(lambda self: self._saturations.cluster)

    def sample(self, rng, count):
        shares = rng.choice(SHARES, (VILLAGES, count))[self.linked]
        return rng.random(shares.shape) < shares

    def deal(self, rng):
        shares = rng.choice(SHARES, VILLAGES)[self.linked]
        return rng.random(len(shares)) < shares, shares


class Saturated(cb.Design):
    def _declare(self, table):
        dealt = table.frame.groupby("village").share.first().to_numpy() > 0.5
        return Assignment(CoinsTwice(table.frame.village.to_numpy(), dealt * 1), "coins, twice")


@pytest.fixture
def saturated():
    rng = np.random.default_rng(0)
    village = np.repeat(np.arange(VILLAGES), SIZE)
    share = SHARES[village % 2]
    treat = rng.random(len(village)) < share
    y = 10 - treat - 3 * share + rng.normal(size=len(village))
    return pd.DataFrame({"village": village, "share": share, "treat": treat, "y": y})


@pytest.mark.allows("lacking")
def test_a_design_with_saturations_has_the_levels_of_two_stages(saturated):
    two_stage = cb.two_stage("village", "share", within="bernoulli")
    own, known = (cb.effects("y ~ treat", saturated, design=d) for d in (Saturated(), two_stage))
    pd.testing.assert_series_equal(own.params, known.params)
    pd.testing.assert_series_equal(own.bse, known.bse)


@pytest.mark.allows("lacking")
def test_a_design_with_saturations_needs_no_exposure_to_test_plan_or_report(saturated):
    assert (
        cb.randomization_test("y ~ treat", saturated, design=Saturated(), method="links").pvalue
        < 1e-4
    )
    page = cb.report("y ~ treat", saturated, design=Saturated(), reps=99, bound=False)
    assert page.answers.answer[1].startswith("Yes")
    found = cb.plan(
        "y ~ 1",
        saturated,
        {"own": Saturated()},
        [None],
        direct=-0.1,
        spillover=-0.5,
        reach=cb.groups("village"),
        reps=20,
        rng=0,
    )
    assert found.to_frame().power_spillover[0] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "links"),
        ({"beyond": cb.knn(2), "method": "links"}, "takes beyond= only under"),
        ({"control": 0, "null": "no_effect"}, r"SampledOnly\(\) is a design for two arms"),
    ],
)
def test_what_needs_more_than_draws_is_refused(options, message, schools):
    data = schools.assign(treat=schools.school % 3) if "control" in options else schools
    with pytest.raises(ValueError, match=message):
        cb.randomization_test(
            "infections ~ treat", data, cb.knn(6), design=SampledOnly(), **options
        )
