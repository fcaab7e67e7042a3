"""An exposure that only this file defines works in the analyses, as docs/contributing.md says."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import causalbound as cb
from causalbound.exposures.neighborhoods import Neighborhoods
from causalbound.exposures.rule import Rule

from ..designs.test_new_design import SampledOnly

N = 300
HALF = cb.bernoulli(0.5)
pytestmark = pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")


@dataclass(frozen=True, eq=False, repr=False)
class Street(cb.Exposure):
    _doors: int

    def _build(self, table, searches):
        house = table.column("house").values.to_numpy()
        near = np.abs(house[:, None] - house) <= self._doors
        return Neighborhoods(sparse.csr_array(near), np.arange(table.n))

    def _neighborhood(self):
        return f"the houses within {self._doors} doors"


def new(doors=1):
    return Street(Rule(share=0.6), doors)


def known(doors=1):
    return cb.radius(doors, share=0.6, coords="house")


@pytest.fixture(scope="module")
def street():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"house": np.arange(N), "village": np.arange(N) // 10})
    data = data.join(cb.assign(data, cb.two_stage("village", [0.3, 0.7]), rng=0))
    nearby = data.treat.rolling(3, center=True, min_periods=1).sum()
    return data.assign(y=rng.poisson(12 - 2 * nearby), sick=rng.random(N) < 0.7 - 0.15 * nearby)


def analyses(data, design):
    fit = {"formula": "y ~ treat", "data": data, "design": design}
    return {
        "bound": lambda x: cb.bound(exposure=x(), method="guarded", **fit),
        "scan": lambda x: cb.scan(exposures=[x(1), x(2), x(1)], method="guarded", **fit),
        "effects": lambda x: cb.effects(exposure=x(), **fit),
        "contrast": lambda x: cb.contrast("sick ~ treat", data, x(), design=design),
        "links": lambda x: cb.randomization_test(exposure=x(), method="links", **fit),
        "test": lambda x: cb.randomization_test(exposure=x(), null="no_effect", reps=99, **fit),
        "simulate": lambda x: cb.simulate(
            exposures=[x()], scenarios="no_effect", reps=9, rng=0, **fit
        ),
        "plan": lambda x: cb.plan(
            "y ~ 1", data, [design], [x()], direct=-0.2, spillover=-0.2, reach=x(), reps=9, rng=0
        ),
    }


def numbers(result):
    return result.to_frame().select_dtypes("number").drop(columns="n_tied", errors="ignore")


@pytest.mark.parametrize("design", [HALF, SampledOnly()], ids=repr)
@pytest.mark.parametrize("name", analyses(None, None))
def test_it_gives_the_numbers_of_a_radius_with_the_same_neighbors(name, design, street):
    ours, theirs = map(analyses(street, design)[name], (new, known))
    np.testing.assert_allclose(numbers(ours), numbers(theirs))
    assert " object at " not in str(ours.summary())
    assert ours.plot() is not None


def test_it_is_not_taken_for_no_exposure_under_two_stages(street):
    effects = analyses(street, cb.two_stage("village", "saturation"))["effects"]
    pd.testing.assert_series_equal(effects(new).params, effects(known).params)


@pytest.mark.parametrize("design", [HALF, SampledOnly()], ids=repr)
def test_it_serves_a_report(design, street):
    ours, theirs = (
        cb.report("y ~ treat", street, x(), design=design, reps=99) for x in (new, known)
    )
    assert ours.answers.answer.tolist() == theirs.answers.answer.tolist()
    assert "the houses within 1 doors" in ours._repr_html_()


def test_it_serves_the_focal_test_the_default_scenarios_and_make_clusters(street):
    assert cb.randomization_test("y ~ treat", street, new(), design=HALF, reps=199).pvalue < 0.05
    beyond = cb.randomization_test("y ~ treat", street, new(3), beyond=new(), design=HALF, reps=99)
    assert "the houses within 1 doors" in " ".join(str(beyond.summary()).split())
    found = cb.simulate("y ~ treat", street, [new()], design=HALF, reps=9).to_frame()
    assert found.scenario.nunique() == 4
    assert cb.make_clusters(street, new(), 10).attrs["share_inside"] > 0.85
