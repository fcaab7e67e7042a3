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


@pytest.mark.parametrize(
    ("analysis", "options", "column"),
    [
        (cb.bound, {"method": "guarded", "target": "effect", "cap": 99}, "upper"),
        (cb.effects, {}, "estimate"),
        (cb.randomization_test, {"null": "no_effect"}, "statistic"),
    ],
)
def test_it_agrees_with_the_exact_design(schools, analysis, options, column):
    sampled, exact = (
        analysis("infections ~ treat", schools, cb.knn(6, 4), design=design, **options).to_frame()[
            column
        ]
        for design in (SampledOnly(), cb.bernoulli(0.5))
    )
    np.testing.assert_allclose(sampled, exact, atol=0.15)
    assert 70 < cb.assign(schools, SampledOnly(), rng=0).treat.sum() < 130
