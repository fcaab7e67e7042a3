"""Villagers whose exposures are one function of the villages' treatments share their pairs."""

import warnings
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import causalbound as cb
from causalbound import _limits
from causalbound.exposures.rule import RuleTable
from causalbound.numerics.arrays import Sparse
from causalbound.probabilities.events import Events
from causalbound.probabilities.exact import general, truth_tables

from .. import reference
from ..cases import package_joint, parity, untreated

NEAR = cb.radius(0.5, share=0.8)
IN_DISTRICTS = cb.complete(clusters="village", blocks="district")


def villages(count, size, per_district, room=3.0):
    rng = np.random.default_rng(count)
    village = np.repeat(np.arange(count), size)
    centers = rng.uniform(0, room * np.sqrt(count), (count, 2))
    x, y = rng.normal(centers[village], 0.3).T
    columns = {"x": x, "y": y, "village": village, "district": village // per_district}
    return pd.DataFrame(columns).assign(treat=village % 2, out=rng.poisson(5, len(village)))


@pytest.fixture
def priced(monkeypatch):
    """The numbers of pairs whose chances were worked out."""
    counts, prob = [], general.GeneralModel._joint_prob

    def counted(self, first, *others):
        counts.append(len(first))
        return prob(self, first, *others)

    monkeypatch.setattr(general.GeneralModel, "_joint_prob", counted)
    return counts


@pytest.mark.parametrize("most_cells", [2, 10])
def test_events_are_equivalent_just_when_they_always_agree(most_cells, monkeypatch):
    monkeypatch.setattr(truth_tables, "_MOST_CELLS", most_cells)
    rng = np.random.default_rng(0)
    weights, own = rng.integers(0, 4, (500, 6)) * (np.arange(6) < 4), rng.integers(0, 6, 500)
    weights[np.arange(500), own] += own < 4
    p, fixed = np.array([0.5, 0.5, 0.5, 0.5, 0, 1]), rng.integers(0, 2, 500) + (own == 5)
    rule = RuleTable.of(
        weights.sum(axis=1) + fixed + 1,
        lambda size: np.array([np.arange(size + 1) == 2, np.arange(size + 1) >= 0.6 * size]),
    )
    events = Events(Sparse(weights), fixed, own, rule.kind)
    draws = np.array([(*x, 0, 1) for x in product((0, 1), repeat=4)])
    happens = np.array([rule.apply(x[own] == 1, weights @ x + fixed) for x in draws]).T
    examples, function = truth_tables.equivalent_events(events, rule, p)
    short = events.n_cells <= most_cells
    agree = (happens[:, None] == happens).all(axis=2) & short & short[:, None]
    assert ((function[:, None] == function) == (agree | np.eye(500, dtype=bool))).all()
    assert list(function[examples]) == list(range(len(examples)))
    assert (events.n_cells[examples][function] <= events.n_cells).all()


@pytest.mark.parametrize("classes_pay", [0, np.inf])
@pytest.mark.parametrize("rule", [{"share": 0.7}, {"rule": untreated}, {"rule": parity}])
@pytest.mark.parametrize("blocked", [False, True])
def test_joint_probabilities_against_enumeration(blocked, rule, classes_pay, monkeypatch):
    monkeypatch.setattr(general, "CLASSES_PAY", classes_pay)
    data = villages(8, 12, 4, room=0.8)
    points = data[["x", "y"]].to_numpy()
    gaps = np.linalg.norm(points[:, None] - points, axis=2)
    hoods = [list(np.argsort(row)[: (row <= 0.5).sum()]) for row in gaps]
    draws, design = list(product((0, 1), repeat=8)), cb.bernoulli(0.5, clusters="village")
    if blocked:
        halves = [np.isin(range(4), chosen) * 1 for chosen in combinations(range(4), 2)]
        draws, design = [np.concatenate(both) for both in product(halves, halves)], IN_DISTRICTS
    exposed = reference.exposed(hoods, np.array(draws)[:, data.village], **rule)
    P = reference.joint(exposed, np.full(len(draws), 1 / len(draws)))
    assert_allclose(package_joint(data, cb.radius(0.5, **rule), design), P, atol=1e-13)


def unmerged(events, rule, p):
    return np.arange(len(events)), np.arange(len(events))


@pytest.mark.parametrize("method", ["choi", "centered"])
@pytest.mark.allows("aside", "missed")
def test_the_same_bound_from_far_fewer_pairs(method, priced, monkeypatch):
    def fit():
        priced.clear()
        result = cb.bound("out ~ treat", villages(40, 40, 10), NEAR, **options)
        return result.upper, sum(priced)

    options = {"design": IN_DISTRICTS, "method": method, "rng": 0}
    upper, few = fit()
    monkeypatch.setattr(general, "equivalent_events", unmerged)
    expected, many = fit()
    assert upper == pytest.approx(expected, rel=1e-10)
    assert few < many / 20


@pytest.mark.allows("aside", "missed")
def test_only_villages_that_stay_slow_are_warned_of(monkeypatch):
    data = villages(500, 60, 10)
    with warnings.catch_warnings():
        warnings.simplefilter("error", cb.CausalBoundWarning)
        warnings.filterwarnings("ignore", "(?!.*half a minute)")
        assert cb.bound("out ~ treat", data, NEAR, design=IN_DISTRICTS).method == "choi"
        monkeypatch.setattr(general, "equivalent_events", unmerged)
        monkeypatch.setattr(general.OverlapPairs, "map", None)
        with pytest.raises(cb.CausalBoundWarning, match=r"half a minute.*guarded"):
            cb.bound("out ~ treat", data, NEAR, design=IN_DISTRICTS)


@pytest.mark.allows("aside", "missed")
def test_the_limit_on_pairs_counts_them_before_merging(monkeypatch):
    monkeypatch.setattr(_limits, "PAIRS", 50_000)
    monkeypatch.setattr(_limits, "PAIRS_PER_UNIT", 0)
    with pytest.raises(ValueError, match="overlapping pairs"):
        cb.bound("out ~ treat", villages(40, 40, 10), NEAR, design=IN_DISTRICTS, method="choi")
