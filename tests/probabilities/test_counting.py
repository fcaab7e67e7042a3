"""Counting 64 draws at once, against counting them one by one."""

import numpy as np
import pandas as pd
import pytest

import causalbound as cb
from causalbound.probabilities.simulated import batches

N = 300


def graph():
    """With a hub, sizes of every kind, and units with no neighbors."""
    rng, weights = np.random.default_rng(0), (np.arange(N - 20) + 1.0) ** -1.1
    return pd.DataFrame(rng.choice(N - 20, (900, 2), p=weights / weights.sum()))


def few_treated(x):
    return (x[:, 1:].sum(axis=1) <= 2) & (x[:, 1:].sum(axis=1) >= 1)


@pytest.mark.parametrize(
    "options",
    [{"share": 0.6}, {"dmin": 3}, {}, {"rule": few_treated}],
    ids=["share", "dmin", "all", "rule"],
)
@pytest.mark.parametrize("p", [0.5, np.resize([0, 0.3, 0.7, 0.6, 1], N)], ids=["coin", "own"])
@pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
def test_the_chances_are_those_of_the_plain_product(options, p, monkeypatch):
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"treat": rng.random(N) < p, "out": rng.random(N)})
    given = {"design": cb.bernoulli(p), "probabilities": "simulated", "draws": 1100}

    def chances():
        arguments = "out ~ treat", data, cb.network(graph(), **options)
        bound = cb.bound(*arguments, method="guarded", **given)
        return np.column_stack([bound.exposure_prob, cb.effects(*arguments, **given).level_prob])

    used, words = [], batches.exposed_words
    monkeypatch.setattr(batches, "exposed_words", lambda *a: used.append(1) or words(*a))
    quick = chances()
    assert used
    monkeypatch.setattr(batches, "can_count", lambda *_: False)
    np.testing.assert_array_equal(quick, chances())
