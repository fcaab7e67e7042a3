import numpy as np
import pytest

import causalbound as cb
from causalbound.inputs.tables.codes import code_notes
from causalbound.inputs.tables.table import Table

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


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (RNG.normal(-150, 110, 300).round(), [9996, 9997, 9998]),
        (RNG.normal(60, 10, 300).round(1), [np.float32(999.9)]),
        (RNG.normal(size=300), [99.99]),
        (RNG.integers(0, 2, 300), [7, 9]),
        (RNG.integers(1, 6, 300), [8, 9]),
        (RNG.integers(1, 6, 300), [-66]),
        (RNG.lognormal(10, 0.7, 300).round(), [9999998, 9999999]),
        (RNG.poisson(1, 300), [-1, -2, -3, -4, -5]),
    ],
)
def test_so_are_the_codes_of_large_surveys(values, codes):
    values = values * 1.0
    values[::20] = np.resize(codes, 15)
    with pytest.warns(cb.CausalBoundWarning, match="in 15 rows"):
        assert len(doubts(values)) == 1


def test_honest_counts_scales_and_changes_are_seldom_doubted():
    rng, found = np.random.default_rng(1), []
    for _ in range(20):
        kinds = [rng.poisson(m, 300) for m in (0.5, 2, 5, 60)]
        kinds += [rng.negative_binomial(1, 0.3, 300), rng.integers(-1, 4, 300)]
        kinds += [rng.integers(0, 11, 300), rng.poisson(2, 300) - rng.poisson(1, 300)]
        found += [code_notes(Table.of({"y": y}), ["y"], "y ~ t", np.ones(300, bool)) for y in kinds]
    assert sum(map(len, found)) <= 0.02 * len(found)
