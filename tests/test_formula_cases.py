"""The table of formulas that R's ``test-formulas.R`` runs too.

A row has the formula in each language, any column to pass as ``subset``, and a verdict. For a
``number`` it gives the effect by least squares, and there must be no warning. For a ``warning`` or
an ``error`` it gives words from the message. A row with no Python formula can arise only in R.
"""

import io
import re

import pandas as pd
import pytest

import causalbound as cb
from causalbound.inputs.formulas.rules import FormulaTerm, no_answer_notes

from .test_examples import ROOT

FOLDER = ROOT / "r_bridge" / "tests" / "testthat"
CASES = pd.read_csv(FOLDER / "formula-cases.csv", dtype=str, keep_default_na=False)


@pytest.fixture(scope="module")
def data():
    """By way of a Stata file, and with R's row numbers."""
    frame, file = pd.read_csv(FOLDER / "formula-data.csv"), io.BytesIO()
    labels = {"answer": {0: "No", 1: "Yes", 8: "Don't know"}}
    frame.to_stata(file, value_labels=labels, write_index=False)
    return pd.read_stata(io.BytesIO(file.getvalue())).set_axis(frame.index + 1)


@pytest.mark.parametrize(
    "case", list(CASES[CASES.python != ""].itertuples()), ids=lambda c: c.python
)
def test_each_formula_gets_the_verdict_that_it_gets_in_r(data, case):
    def fit():
        return cb.effects(case.python, data, subset=case.subset or None)

    if case.verdict == "number":
        assert f"{fit().to_frame().estimate.item():.6f}" == case.expected
    elif case.verdict == "error":
        with pytest.raises(ValueError, match=re.escape(case.expected)):
            fit()
    else:
        with pytest.warns(cb.CausalBoundWarning) as caught:
            fit()
        assert any(case.expected in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("label", "doubted"),
    [
        *((label, True) for label in ("Don’t know", "Refused", "DK/refused", "not applicable")),
        *((label, False) for label in ("None", "Missing teeth", "No")),
    ],
)
def test_labels_for_no_answer(label, doubted):
    term = FormulaTerm("I(y > 0)", {"y"})
    assert bool(no_answer_notes(term, pd.Series([0, 9]), {9: label}, covariate=False)) == doubted
    assert bool(no_answer_notes(term, pd.Series(["Yes", label]), covariate=False)) == doubted
    assert not no_answer_notes(term, pd.Series([0, 1]), {9: label}, covariate=False)


def test_an_answer_that_the_expression_makes_missing_is_not_doubted(data):
    with pytest.warns(cb.CausalBoundWarning) as caught:
        cb.effects("I(answer.map({'Yes': 1, 'No': 0})) ~ treat", data, missing="drop")
    assert not any("Don't know" in str(warning.message) for warning in caught)


def test_codes_of_countries_are_answers():
    countries = pd.Series(["FR", "DK", "NA"], name="country")
    term = FormulaTerm("I(country == 'FR')", {"country"}, {"FR"})
    assert not no_answer_notes(term, countries, covariate=False)
