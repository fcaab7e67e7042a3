"""What every result has, whatever the analysis."""

import ast
import copy
import json
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import causalbound as cb
from causalbound.reporting import layers

from ..test_examples import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
KNN, COIN = cb.knn(4, 2), cb.bernoulli(0.5)
PLAIN, TWO = "`a<b` ~ treat", "`a<b` + baseline ~ treat"
ESTIMATES = {
    "bound": lambda d: cb.bound(PLAIN, d, KNN),
    "scan": lambda d: cb.scan(PLAIN, d, [None, KNN]),
    "contrast": lambda d: cb.contrast(PLAIN, d, limits=(0, 999)),
    "effects": lambda d: cb.effects(PLAIN, d, KNN),
    "test": lambda d: cb.randomization_test(PLAIN, d, KNN, reps=99),
    "report": lambda d: cb.report(PLAIN, d, KNN, reps=99),
    "set of effects": lambda d: cb.effects(TWO, d, KNN),
    "set of bounds": lambda d: cb.bound("`a<b` ~ I(school % 3)", d, control=0),
    "set of reports": lambda d: cb.report(TWO, d, reps=99),
}
TABLES = {
    "simulation": lambda d: cb.simulate(PLAIN, d, KNN, reps=5, rng=0),
    "plan": lambda d: cb.plan("`a<b` ~ 1", d, COIN, KNN, direct=-0.1, spillover=0, reps=5, rng=0),
}


@pytest.fixture
def data(schools):
    return schools.rename(columns={"infections": "a<b"})


@pytest.mark.parametrize("kind", ESTIMATES | TABLES)
def test_every_result_counts_its_units_and_shows_in_a_notebook(data, kind):
    result = (ESTIMATES | TABLES)[kind](data)
    assert np.all(result.nobs == len(data))
    page = result._repr_html_()
    assert "<table" in page
    assert "a&lt;b" in page
    assert "a<b" not in page
    assert all(isinstance(note, str) and note.code for note in result.notes)


@pytest.mark.parametrize("kind", ESTIMATES)
def test_estimates_errors_and_intervals_line_up(data, kind):
    result = ESTIMATES[kind](data)
    columns = [result.params, result.bse, result.conf_int(), result.conf_int(0.2)]
    columns += [result.pvalues] if hasattr(result, "pvalues") else []
    assert all(column.index.equals(result.params.index) for column in columns)
    assert not (result.bse.notna() & result.params.isna()).any()
    wide, narrow = (ends[1] - ends[0] for ends in columns[2:4])
    assert (narrow <= wide).all()
    assert "a<b" in str(result.table())


def test_a_set_has_its_members_numbers(data):
    results = ESTIMATES["set of effects"](data)
    for name in ("params", "bse", "pvalues"):
        pd.testing.assert_series_equal(
            getattr(results, name)["baseline"],
            getattr(results["baseline"], name),
            check_names=False,
        )
    bounds = ESTIMATES["set of bounds"](data)
    assert bounds.bse.tolist() == [each.bse.iloc[0] for each in bounds.values()]


def test_a_table_names_the_method_where_it_could_pass_for_another(data):
    worms = cb.bound("infections ~ treat", cb.datasets.worms(), cb.knn(6, 3), design=COIN)
    assert "The bound is the guarded one" in " ".join(str(worms.table()).split())
    test = ESTIMATES["test"](data)
    assert re.search(
        r"links p [<\d].*The test is the focal one", " ".join(str(test.table()).split())
    )


def test_a_warning_and_its_note_keep_their_code(data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = cb.bound(PLAIN, data, direction="increase")
    (warning,) = (each.message for each in caught if each.message.code == "monotonicity")
    assert caught[0].filename == __file__
    for again in (copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))):
        assert again(warning).code == again(result.notes)[0].code == "monotonicity"
    assert json.loads(json.dumps(result.notes))[0] == str(warning)


def test_the_manual_lists_every_code_and_no_code_is_lost():
    source = {"no_interval"}
    for path in (ROOT / "causalbound").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            match node:
                case ast.Call(func=ast.Name(id="Note"), args=[_, ast.Constant(value=code)]):
                    source.add(code)
    table = (ROOT / "docs" / "api.md").read_text("utf-8").split("| About |")[1].split("\n\n")[0]
    rows = [row for row in table.splitlines() if not row.startswith("| R |")]
    assert set(re.findall("`(\\w+)`", "".join(rows))) == source


def test_a_report_does_not_hide_a_bug(data, monkeypatch):
    monkeypatch.setattr(layers, "estimate_effects", lambda *_: np.zeros(2) + np.zeros(3))
    with pytest.raises(ValueError, match="broadcast"):
        cb.report(PLAIN, data, reps=99)


def test_a_report_with_no_bound_shows_who_is_displaced():
    design = cb.two_stage("village", [0, 0.25, 0.5])
    people = pd.DataFrame({"village": np.arange(1800) // 20})
    people = people.join(cb.assign(people, design, rng=0))
    people["y"] = (
        people.treat - 1.3 * people.saturation + np.random.default_rng(0).normal(size=1800)
    )
    page = cb.report("y ~ treat", people, design=design, direction="increase", reps=99)
    opening = " ".join(str(page.summary()).split("Outcome:")[0].split())
    assert re.search(r"total effect at 0.5 on y, 0\..* spillover effect at 0.5 of -0\.", opening)
