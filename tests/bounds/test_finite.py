import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import causalbound as cb

from .. import reference
from ..cases import EXPOSURES, INDEPENDENT, make_case


@pytest.mark.parametrize("design", INDEPENDENT)
@pytest.mark.parametrize("exposure", EXPOSURES)
def test_equals_the_formula(exposure, design):
    case = make_case(exposure, design, 5, 12)
    data, pi = case.data, np.diag(case.P())
    # The formula as written divides by π and by 1 − π; the ends are tested below.
    used = (pi > 0) & (pi < 1 - 1e-12)
    random = case.assignments.std(axis=0) > 0
    cells = [
        {data.cluster[j] for j in hood if random[j]}
        for hood, use in zip(case.hoods, used, strict=True)
        if use
    ]
    readers = np.array([max(sum(k in other for other in cells) for k in own) for own in cells])
    y = data.out.to_numpy()[used] + 1
    expected = reference.finite_bound(y, case.z()[used], pi[used], readers, alpha=0.3)
    result = cb.bound(
        "I(out + 1) ~ treat",
        data,
        case.exposure,
        design=case.design,
        method="finite",
        alpha=0.3,
        subset=used,
    )
    # The reference stops at a finite s, where the infimum may not yet be reached.
    assert expected * (1 - 1e-4) <= result.upper <= expected * (1 + 1e-9)
    assert np.isnan(result.bse.iloc[0])
    assert (result.condition_met, result.variance_floor) == (None, None)


@pytest.mark.parametrize(
    ("exposure", "p", "clusters"),
    [(None, 0.5, None), (cb.knn(2), 0.7, None), (cb.groups("pair"), 0.5, "pair")],
    ids=repr,
)
@pytest.mark.parametrize("theta", [[1] * 7, [0] * 6 + [9], [0, 0, 1, 1, 2, 4, 8]])
@pytest.mark.allows("unlikely")
@pytest.mark.slow
def test_misses_at_most_alpha_over_every_assignment(exposure, p, clusters, theta):
    """The bound rises with each Y, so the adversary's best move is Y = θ."""
    data = pd.DataFrame({"x": np.arange(7) ** 1.1, "y": 0, "pair": np.arange(7) // 2, "out": theta})
    x, weight = reference.assignments(np.zeros(7), p, clusters=data.pair if clusters else None)
    design, misses = cb.bernoulli(p, clusters=clusters), {0.05: 0, 0.45: 0}
    for treated, chance in zip(x, weight, strict=True):
        # Two far-off units outside the subset keep both arms present in every assignment.
        padded = pd.concat(
            [data.assign(treat=treated), data[:2].assign(x=[99, 98], pair=[8, 9], treat=[0, 1])]
        )
        result = cb.bound(
            "out ~ treat",
            padded,
            exposure,
            design=design,
            method="finite",
            subset=np.arange(9) < 7,
        )
        for alpha in misses:
            misses[alpha] += chance * (result.conf_int(alpha).iloc[0, 1] < np.mean(theta) - 1e-9)
    assert all(missed <= alpha for alpha, missed in misses.items())
    assert misses[0.45] > 0 or theta[-1] == 9, "a bound that never misses would test nothing"


def test_raising_an_outcome_never_lowers_the_bound(schools):
    options = {"exposure": cb.knn(3, 2), "design": cb.bernoulli(0.5), "method": "finite"}
    base = cb.bound("infections ~ treat", schools, **options).upper
    for row in range(0, 200, 17):
        raised = schools.assign(infections=schools.infections + 30 * (schools.index == row))
        assert cb.bound("infections ~ treat", raised, **options).upper >= base * (1 - 1e-9)


def test_positive_when_every_exposed_unit_is_zero():
    data = {"treat": np.arange(1000) % 2, "out": 1 - np.arange(1000) % 2}
    result = cb.bound("out ~ treat", data, design=cb.bernoulli(0.5), method="finite")
    # More than log2(20) ones would all have escaped treatment less than 5% of the time.
    assert result.upper == pytest.approx(np.log2(20) / 1000, rel=1e-6)


def test_units_never_or_always_exposed_count_at_their_own_outcome():
    data = {"treat": [0, 0, 1, 1], "p": [0, 0, 1, 1], "out": [4, 8, 1, 3]}
    result = cb.bound("out ~ treat", data, design=cb.bernoulli("p"), method="finite")
    assert result.upper == pytest.approx(4)


def test_runs_on_a_star_that_the_other_methods_refuse():
    n, rng = 100_000, np.random.default_rng(0)
    star = sparse.coo_array((np.ones(n - 1), (np.zeros(n - 1, int), np.arange(1, n))), shape=(n, n))
    data = {"treat": rng.random(n) < 0.5, "out": rng.poisson(3, n)}
    options = {"exposure": cb.network(star, share=0.5), "design": cb.bernoulli(0.5)}
    assert (
        data["out"].mean()
        <= cb.bound("out ~ treat", data, method="finite", **options).upper
        < np.inf
    )
    with pytest.raises(ValueError, match=r'overlapping pairs.*method="guarded"'):
        cb.bound("out ~ treat", data, method="choi", **options)


@pytest.mark.parametrize("design", [None, cb.complete(), cb.from_draws(np.eye(200))], ids=repr)
def test_needs_an_explicit_bernoulli_design(schools, design):
    with pytest.raises(ValueError, match=r"design=bernoulli\(p\)"):
        cb.bound("infections ~ treat", schools, design=design, method="finite")
