"""The sum over links, against every assignment of small designs."""

import numpy as np
import pytest

import causalbound as cb
from causalbound.exposures.mapping import build_one
from causalbound.inputs.tables.table import Table
from causalbound.variances.links import Drawn, find_links

from ..cases import DESIGNS, INDEPENDENT, TWO_STAGE, make_case


def scores(case, exposure, inner=None):
    """T and its first variance in each assignment, for outcomes that the null allows."""
    table, rng = Table.of(case.data), np.random.default_rng(0)
    mechanism = case.design._observe(table, case.data.treat.to_numpy() == 1).mechanism
    hoods = build_one(exposure, table).neighborhoods
    held = inner and build_one(inner, table).neighborhoods.in_order_of(hoods)
    base, own, near = rng.normal(size=(3, len(case.data))) * [[1], [3], [2]]
    found = []
    for x in case.assignments:
        drawn = Drawn(mechanism, hoods.order, x == 1)
        e = base + own * drawn.treated + (near * held.count(drawn.treated) ** 2 if held else 0)
        links = find_links(drawn, hoods, held)
        score = links.score(e)
        assert score.total == pytest.approx(e @ links.excess_share, abs=1e-9)
        found.append((score.total, score.variances[0]))
    return np.array(found).T


@pytest.mark.parametrize("design", DESIGNS + TWO_STAGE)
def test_its_mean_is_zero_whatever_the_direct_effects(design):
    case = make_case("directed", design, 1, 9)
    total, variance = scores(case, case.exposure)
    assert case.weight @ total == pytest.approx(0, abs=1e-9)
    assert case.weight @ total**2 > 0.1
    if design in (*INDEPENDENT, "pairs"):
        assert case.weight @ variance == pytest.approx(case.weight @ total**2)


@pytest.mark.parametrize("design", TWO_STAGE)
def test_so_is_that_of_a_clusters_own_links(design):
    case = make_case("own", design, 1, 9)
    total, _ = scores(case, None)
    assert case.weight @ total == pytest.approx(0, abs=1e-9)
    assert case.weight @ total**2 > 0.1


@pytest.mark.parametrize("design", DESIGNS[:-1])
def test_and_past_an_inner_neighborhood_whatever_that_does(design):
    case = make_case("own", design, 1, 9)
    total, variance = scores(case, cb.knn(6), cb.knn(2))
    assert case.weight @ total == pytest.approx(0, abs=1e-9)
    if design in (*INDEPENDENT, "pairs"):
        assert case.weight @ variance == pytest.approx(case.weight @ total**2)
