"""A design that can only be sampled is all in this file, as docs/contributing.md promises."""

import numpy as np
import pytest

import causalbound as cb
from causalbound.designs.base import Assignment
from causalbound.designs.mechanism import Mechanism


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
