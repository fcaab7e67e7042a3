import warnings

import pytest

import causalbound as cb

COIN = cb.bernoulli(0.5)


def fit(formula, data):
    return cb.bound(formula, data, design=COIN, method="guarded")


@pytest.fixture
def s(schools):
    flags = {"a": schools.infections % 2, "b": (schools.enrolled > 300) * 1}
    return schools.assign(**flags, zone=(schools.school % 3).map(str) + "|z", **{"a-b": 1.0})


@pytest.mark.parametrize(
    "left",
    [
        "infections - baseline",
        "(infections - baseline)",
        "np.log1p(infections) - np.log1p(baseline)",
        "infections**2",
        "infections^2",
        "infections*infections",
        "infections + 1",
        "infections - 1",
    ],
)
@pytest.mark.parametrize("analysis", [cb.bound, cb.effects, cb.randomization_test, cb.report])
def test_arithmetic_on_the_left_is_not_dropped(s, left, analysis):
    with pytest.raises(ValueError, match=r"Arithmetic goes inside I\(\)"):
        analysis(f"{left} ~ treat", s)


def test_a_change_score(s):
    change = (s.infections - s.baseline).groupby(s.treat).mean()
    found = cb.effects("I(infections - baseline) ~ treat", s, design=COIN)
    assert found.params["direct"] == pytest.approx(change[1] - change[0])


@pytest.mark.parametrize(
    ("term", "read_as", "words"),
    [
        ("baseline^2", "baseline", r"is I\(baseline\*\*2\)"),
        ("np.log1p(baseline)**3", "np.log1p(baseline)", r"I\(np.log1p\(baseline\)\*\*3\)"),
        ("baseline*baseline", "baseline", "is just baseline"),
        ("baseline - enrolled", "baseline", "subtracts nothing"),
        ("baseline/enrolled", "baseline + baseline:enrolled", "divides nothing"),
    ],
)
def test_arithmetic_between_covariates_warns(s, term, read_as, words):
    with pytest.warns(cb.CausalBoundWarning, match=words):
        found = fit(f"infections ~ treat + {term}", s)
    assert found.upper == fit(f"infections ~ treat + {read_as}", s).upper


@pytest.mark.parametrize(
    "formula",
    [
        "I(a == 1 | b == 1) ~ treat",
        "{a == 0 & b == 1} ~ treat",
        "np.where(a > 0 | b > 0, 2, 1) ~ treat",
        "infections ~ I(treat == 1 & b == 0)",
        "infections ~ treat + I(b == 0 | enrolled > 0)",
    ],
)
def test_comparisons_joined_without_parentheses(s, formula):
    with pytest.raises(ValueError, match="Put each comparison in parentheses"):
        fit(formula, s)


def test_one_comparison_keeps_the_order_of_python_and_warns(s):
    with pytest.warns(cb.CausalBoundWarning, match="& is worked out before"):
        found = fit("I(b & a == 0) ~ treat", s)
    assert found.observed_mean == pytest.approx(((s.b & s.a) == 0).mean())


@pytest.mark.parametrize(
    ("formula", "outcome"),
    [
        ("I((a == 1) | (b == 1)) ~ treat", lambda s: s.a | s.b),
        ("I(a == 1 or b == 1) ~ treat", lambda s: s.a | s.b),
        ("I((b & a) == 0) ~ treat", lambda s: 1 - (s.a & s.b)),
        ("np.where(a == 1, a | b, b) ~ treat", lambda s: s.a | s.b),
        ("I(infections & 4 > 0) ~ treat", lambda s: (s.infections & 4) > 0),
        ("I(zone == '1|z') ~ treat", lambda s: s.school % 3 == 1),
        ("I(`a-b` + a) ~ treat - 1", lambda s: 1 + s.a),
        ("(a) ~ treat + b*baseline - b:baseline", lambda s: s.a),
        ("a ~ treat + (b + baseline)**2 + zone/enrolled", lambda s: s.a),
    ],
)
def test_what_reads_as_it_looks_is_silent(s, formula, outcome):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert fit(formula, s).observed_mean == pytest.approx(outcome(s).mean())
