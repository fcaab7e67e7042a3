import numpy as np
import pytest

import causalbound as cb

RNG = np.random.default_rng(0)
TREAT = RNG.permutation(300) % 2


def doubts(outcome, analysis=cb.effects):
    return [n for n in analysis("y ~ t", {"y": outcome, "t": TREAT}).notes if "no answer" in n]


@pytest.mark.parametrize("analysis", [cb.bound, cb.effects, cb.randomization_test])
@pytest.mark.parametrize(
    ("values", "code"),
    [
        (RNG.integers(0, 2, 300), -9),
        (RNG.integers(0, 2, 300), -1),
        (RNG.poisson(200, 300), -99),
        (RNG.normal(size=300), -99),
        (RNG.integers(1, 6, 300), 99),
        (RNG.integers(18, 90, 300), 999),
    ],
)
def test_a_code_among_the_outcomes_is_doubted(analysis, values, code):
    coded = np.where(np.arange(300) % 50 == 0, code, values)
    with pytest.warns(cb.CausalBoundWarning, match=f"is {code} in 6 rows.*NaN"):
        assert len(doubts(coded, analysis)) == 1


@pytest.mark.parametrize(
    "values",
    [
        np.arange(300) % 100,
        np.arange(300) % 19 - 9,
        np.arange(300) % 2 * 2 - 1,
        np.minimum(RNG.geometric(0.05, 300), 99),
        RNG.normal(size=300).clip(-1),
    ],
)
def test_honest_values_are_not(values):
    assert doubts(values) == []
