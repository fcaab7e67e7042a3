"""π and P against enumeration of every assignment."""

from fractions import Fraction
from math import comb

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import causalbound as cb
from causalbound.probabilities.exact import block_convolution, counts, general

from .. import reference
from ..cases import DESIGNS, EXPOSURES, make_case, package_joint, seed_of


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("exposure", EXPOSURES)
@pytest.mark.allows("against", "aside", "box", "code", "few_draws", "missed", "no_bound")
def test_every_exposure_under_every_design(exposure, design):
    seed = seed_of(exposure, design)
    for n in (6 + 2 * (seed % 3), 12):
        case = make_case(exposure, design, seed, n)
        P = case.P()
        assert_allclose(package_joint(case.data, case.exposure, case.design), P, atol=1e-13)
        for control, target in enumerate(("treated", "control")):
            result = cb.bound(
                "out ~ treat", case.data, case.exposure, design=case.design, target=target, cap=99
            )
            assert_allclose(result.exposure_prob, np.diag(case.P(control)), atol=1e-13)
            assert list(result.exposed) == list(case.z(control))


@pytest.mark.parametrize("classes_pay", [0, np.inf])
@pytest.mark.parametrize("design", ["blocks", "pairs", "fixed_clusters", "both"])
@pytest.mark.parametrize("exposure", EXPOSURES)
@pytest.mark.allows("aside", "missed", "no_bound")
@pytest.mark.slow
def test_blocks_agree_with_and_without_classes(exposure, design, classes_pay, monkeypatch):
    monkeypatch.setattr(general, "CLASSES_PAY", classes_pay)
    for seed in (10, 11):
        case = make_case(exposure, design, seed, 12)
        P, y = case.P(), case.data.out.to_numpy()
        assert_allclose(package_joint(case.data, case.exposure, case.design), P, atol=1e-13)
        for method in ("choi", "centered"):
            result = cb.bound(
                "out ~ treat", case.data, case.exposure, design=case.design, method=method
            )
            assert result.upper == pytest.approx(
                reference.bound(y, case.z(), P, case.sizes, method)[0], rel=1e-9
            )


@pytest.mark.parametrize("cost", [0, np.inf])
@pytest.mark.parametrize("design", ["blocks", "pairs"])
@pytest.mark.parametrize("exposure", EXPOSURES)
def test_blocks_agree_by_tables_and_by_walking(exposure, design, cost, monkeypatch):
    monkeypatch.setattr(
        block_convolution.BlockConvolution, "cost", lambda self: np.full(len(self._count), cost)
    )
    for seed in range(20, 23):
        case = make_case(exposure, design, seed, 13 if design == "blocks" else 12)
        assert_allclose(package_joint(case.data, case.exposure, case.design), case.P(), atol=1e-13)


def test_blocks_of_2_3_and_3_with_neighborhoods_that_cross_them():
    data = pd.DataFrame(
        {
            "x": [0, 1, 3, 4, 7, 9, 12, 16],
            "block": list("abcbacbc"),
            "treat": [1, 1, 1, 1, 0, 0, 0, 0],
        }
    )
    x, weight = reference.assignments(data.treat, blocks=data.block)
    assert len(x) == 2 * 3 * 3
    P = reference.joint(reference.exposed(reference.nearest(data[["x"]], 3), x, 2), weight)
    assert_allclose(
        package_joint(data, cb.knn(3, 2, coords="x"), cb.complete(blocks="block")), P, atol=1e-14
    )


def test_a_directed_graph_of_three_units():
    data = pd.DataFrame({"treat": [1, 0, 1]})
    edges = pd.DataFrame({"from": [0, 1], "to": [1, 2]})
    P = package_joint(data, cb.network(edges, directed=True), cb.bernoulli(0.5))
    assert_allclose(P, np.array([[2, 1, 1], [1, 2, 2], [1, 2, 4]]) / 8, atol=1e-15)


@pytest.mark.parametrize("fixed", [False, True])
def test_the_general_engine_agrees_with_the_uniform_one_on_large_neighborhoods(fixed):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {"x": rng.random(45), "y": rng.random(45), "treat": np.arange(45) % 2, "block": 0, "p": 0.4}
    )
    # A far-off unit that was not randomized changes the engine and nothing else.
    extra = pd.concat([data, data[:1].assign(x=99.0, treat=1, block=1, p=1.0)], ignore_index=True)
    exposure = cb.radius(0.4, share=0.5)
    design = cb.complete(blocks="block") if fixed else cb.bernoulli("p")
    assert_allclose(
        package_joint(extra, exposure, design)[:45, :45],
        package_joint(data, exposure, design),
        atol=1e-13,
    )


@pytest.mark.parametrize("p", [0.5, "p"])
def test_a_hub_has_its_binomial_probability(p):
    n = 3001
    star = sparse.coo_array((np.ones(n - 1), (np.zeros(n - 1, int), np.arange(1, n))), shape=(n, n))
    data = pd.DataFrame({"out": 1.0, "treat": np.arange(n) % 2, "p": [0.3] + [0.5] * (n - 1)})
    result = cb.bound(
        "out ~ treat", data, cb.network(star, 1540), design=cb.bernoulli(p), method="finite"
    )
    own = 0.3 if p == "p" else 0.5
    assert result.exposure_prob[0] == pytest.approx(
        own * stats.binom.sf(1538, n - 1, 0.5), rel=1e-10
    )


def test_a_fixed_count_keeps_its_precision_at_a_million_units():
    n, treated, size = 1_000_000, 300_000, 12
    exact = [
        Fraction(comb(treated, t) * comb(n - treated, size - t), comb(n, size))
        for t in range(size + 1)
    ]
    found = counts.fixed_total_tilt(size, n, treated) * counts.binomial(size, treated / n)
    assert_allclose(found, [float(value) for value in exact], rtol=1e-14)


def test_a_rule_too_large_to_enumerate_is_still_exact(schools):
    by_rule = cb.knn(40, rule=lambda x: (x[:, 0] == 1) & (x.sum(axis=1) >= 18))
    result, same = (
        cb.bound("infections ~ treat", schools, e, design=cb.bernoulli(0.5))
        for e in (by_rule, cb.knn(40, 18))
    )
    assert result.upper == pytest.approx(same.upper, rel=1e-12)
    assert result.exposure_prob.iloc[0] == pytest.approx(0.5 * stats.binom.sf(16, 39, 0.5))


def test_large_clusters_are_not_paired_unit_by_unit():
    """100,000 units in 20 clusters would make 250 million pairs."""
    cluster = np.repeat(np.arange(20), 5000)
    small = pd.DataFrame({"out": np.arange(20.0) % 7, "treat": np.arange(20) % 2})
    result = cb.bound(
        "out ~ treat",
        small.iloc[cluster].assign(c=cluster),
        design=cb.bernoulli(0.5, clusters="c"),
        method="centered",
    )
    seen = small.out[small.treat == 1]
    assert result.bse.iloc[0] == pytest.approx(
        np.sqrt(0.5 * ((seen - seen.mean()) ** 2).sum()) / 10
    )
