import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import causalbound as cb

from .. import reference

FORMULA = "infections ~ treat"


def text(result):
    return " ".join(str(result.summary()).split())


def test_the_result():
    data = cb.datasets.simulated_schools(rng=1).set_index("school")
    with warnings.catch_warnings(action="error"):
        result = cb.bound(FORMULA, exposure=cb.knn(d=6, dmin=3), data=data)
    assert (result.lower, result.alpha, result.nobs, result.method, result.notes) == (
        0,
        0.05,
        200,
        "choi",
        [],
    )
    assert result.estimate == pytest.approx(data.infections[result.exposed].mean())
    assert result.upper == pytest.approx(
        result.params.iloc[0] + 1.6448536269514722 * result.bse.iloc[0]
    )
    assert result.exposed.index.equals(data.index)
    assert result.exposed.sum() == result.n_exposed
    assert result.conf_int().to_numpy().tolist() == [[0, result.upper]]
    for words in (
        "assumed",
        "clustered or had unequal probabilities",
        f"at most {result.upper:.3f}",
    ):
        assert words in text(result)
    assert len(repr(result)) < 80


@pytest.mark.parametrize("method", ["choi", "centered", "finite"])
@pytest.mark.parametrize("target", ["treated", "control", "effect"])
@pytest.mark.allows("box", "missed")
def test_conf_int_is_the_bound_at_that_alpha_and_survives_pickling(schools, method, target):
    exposure = cb.knn(4, rule=lambda x: x.sum(axis=1) >= 3)
    options = {"design": cb.bernoulli(0.5), "method": method, "target": target, "cap": 80}
    usual, strict = (
        cb.bound(FORMULA, schools, exposure, alpha=a, **options) for a in (0.05, 0.001)
    )
    copy = pickle.loads(pickle.dumps(usual))
    assert copy.conf_int(0.001).iloc[0].tolist() == [strict.lower, strict.upper]
    assert list(usual.to_frame()) == list(strict.to_frame())
    assert text(copy) == text(usual)


@pytest.mark.parametrize("method", ["choi", "centered", "finite"])
@pytest.mark.allows("missed")
def test_targets_and_directions_mirror_one_another(schools, method):
    data = schools.assign(healthy=schools.enrolled - schools.infections, skipped=1 - schools.treat)
    cap = data.enrolled.mean()

    def ends(formula, p, **options):
        result = cb.bound(
            formula,
            data,
            cb.knn(4, 2),
            design=cb.bernoulli(p),
            method=method,
            cap="enrolled",
            **options,
        )
        return pytest.approx([result.lower, result.upper])

    upper = cb.bound(FORMULA, data, cb.knn(4, 2), design=cb.bernoulli(0.45), method=method).upper
    assert ends("healthy ~ treat", 0.45, direction="increase") == [cap - upper, cap]
    assert ends("infections ~ skipped", 0.55, direction="increase", target="control") == [0, upper]
    assert ends("healthy ~ skipped", 0.55, target="control") == [cap - upper, cap]


@pytest.mark.parametrize(
    ("direction", "words"),
    [
        ("decrease", "lower the mean of sick by at least"),
        ("increase", "raise the mean of sick by at least"),
    ],
)
def test_an_effect_is_two_bounds_at_half_of_alpha(direction, words):
    data = cb.datasets.simulated_schools(1000).assign(
        sick=lambda d: (d.infections > 10) == (direction == "decrease")
    )
    options = {"exposure": cb.knn(4, 2), "direction": direction}
    effect = cb.bound("sick ~ treat", data, target="effect", **options)
    treated, control = (
        cb.bound("sick ~ treat", data, target=t, alpha=0.025, **options)
        for t in ("treated", "control")
    )
    assert (effect.lower, effect.upper) == (
        treated.lower - control.upper,
        treated.upper - control.lower,
    )
    assert effect.estimate == treated.estimate - control.estimate
    assert effect.parts["control"].to_frame().equals(control.to_frame())
    assert effect.exposed.equals(treated.exposed)
    assert words in text(effect)


@pytest.mark.parametrize("method", ["choi", "centered"])
@pytest.mark.parametrize(
    "case", ["all zero", "all alike", "one exposed", "none exposed", "never exposed"]
)
@pytest.mark.allows("aside")
def test_no_normal_bound_gives_the_observed_mean(schools, case, method):
    data, exposure = schools, None
    if case in ("all zero", "all alike"):
        data = schools.assign(infections=np.where(schools.treat, 0.1 * (case == "all alike"), 9))
    elif case == "one exposed":
        data = schools.assign(treat=schools.school == 1)
    else:
        exposure = (
            cb.knn(30) if case == "none exposed" else cb.knn(3, rule=lambda x: x.sum(axis=1) > 3)
        )
    with pytest.warns(cb.CausalBoundWarning, match="no normal bound"):
        result = cb.bound(FORMULA, data, exposure, method=method)
    assert result.upper == pytest.approx(data.infections.mean())
    assert result.condition_met is (False if method == "choi" else None)
    assert np.isnan(result.bse.iloc[0])
    assert "from the assumption alone" in text(result)


def clumped(data):
    """Each strip of the map is treated whole."""
    return data.assign(treat=(data.lon // 0.1) % 2)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d[:25], {}, r"effective count is \d+\.\d, under 15"),
        (lambda d: d.assign(g=d.school % 10), {"exposure": cb.groups("g", 2)}, "effective count"),
        (
            lambda d: d.assign(c=d.school % 10 * 2 + d.treat),
            {"design": cb.complete(clusters="c")},
            "effective count",
        ),
        (lambda d: d, {"design": cb.bernoulli(0.2)}, "96 of 200 units were treated where about 40"),
        (
            lambda d: d.assign(p=0.9 - 0.8 * d.treat),
            {"design": cb.bernoulli("p")},
            "wildly unlikely",
        ),
        (lambda d: d, {"subset": "treat"}, "among those averaged over"),
        (clumped, {"exposure": cb.knn(4)}, "exposed where about.*treated together"),
        (
            lambda d: d.assign(g=np.minimum(d.school, 120)),
            {"exposure": cb.groups("g")},
            "Set aside 81 units.*lower",
        ),
        (
            lambda d: d.assign(g=np.where(d.treat, "a", "A")),
            {"exposure": cb.groups("g", 1)},
            "letter case",
        ),
        (
            lambda d: d.assign(
                infections=d.infections.mask(d.groupby("treat").cumcount() < 2 + d.treat)
            ),
            {"missing": "drop"},
            r"Dropped 5 units.*3 of 96 treated, 2 of 104 control.*did not affect who is missing",
        ),
    ],
)
@pytest.mark.allows("missed", "not_fixed", "unlikely")
def test_warnings_are_raised_at_the_callers_line_and_kept(schools, change, options, message):
    with pytest.warns(cb.CausalBoundWarning, match=message) as caught:
        result = cb.bound(FORMULA, change(schools), **options)
    assert {str(warning.message) for warning in caught} <= set(result.notes)
    assert {warning.filename for warning in caught} == {__file__}
    assert all(" ".join(note.split()) in text(result) for note in result.notes)


@pytest.mark.parametrize(
    "exposure", [cb.knn(6, 3), cb.knn(5), cb.knn(6, 1), cb.radius(7)], ids=repr
)
@pytest.mark.parametrize("design", [None, cb.bernoulli(0.5)], ids=repr)
@pytest.mark.allows("against", "aside", "missed", "no_bound")
@pytest.mark.slow
def test_honest_draws_are_not_called_unlikely(schools, exposure, design):
    rng = np.random.default_rng(0)
    results = (
        cb.bound(FORMULA, schools.assign(treat=rng.random(200) < 0.5), exposure, design=design)
        for _ in range(50)
    )
    assert not any("unlikely" in note for result in results for note in result.notes)


def test_a_bound_is_not_cut_off_at_the_observed_mean(schools):
    result = cb.bound("baseline ~ treat", schools, cb.knn(6, 3))
    assert result.upper > result.observed_mean
    assert "no better than the observed mean" in result.notes[0]


@pytest.mark.allows("missed")
def test_collinear_covariates_change_nothing(schools):
    data = schools.assign(twice=2 * schools.baseline + 1, same=0.1)
    plain, padded = (
        cb.bound(f"{FORMULA} + baseline{more}", data, cb.knn(6, 3))
        for more in ("", " + twice + same")
    )
    assert (padded.upper, padded.notes) == (pytest.approx(plain.upper), plain.notes)


@pytest.mark.allows("caused", "missed")
def test_a_level_that_no_exposed_unit_has(schools):
    data = schools.assign(zone=np.where((schools.treat == 0) & (schools.school < 20), "b", "a"))
    with pytest.warns(cb.CausalBoundWarning, match=r"Left out.*C\(zone\)\[T.b\]"):
        result = cb.bound(f"{FORMULA} + C(zone)", data)
    assert result.upper == pytest.approx(cb.bound(FORMULA, data, method="centered").upper)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.allows("missed")
def test_categories_are_dummies(schools, dtype):
    zone = pd.Series(list("bca")).iloc[schools.school % 3].reset_index(drop=True)
    data = schools.assign(zone=zone.astype(dtype), b=zone == "b", c=zone == "c")
    uppers = [
        cb.bound(f"{FORMULA} + {terms}", data).upper for terms in ("zone", "C(zone)", "b + c")
    ]
    assert uppers == pytest.approx([uppers[2]] * 3)


def test_more_covariates_than_exposed_units(schools):
    with pytest.warns(cb.CausalBoundWarning, match="no degrees of freedom"):
        result = cb.bound(f"{FORMULA} + C(school)", schools)
    assert result.upper == result.observed_mean


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0.95}, r"outside \(0, 0.5\)"),
        ({"alpha": 0}, r"outside \(0, 0.5\)"),
        ({"alpha": np.nan}, "finite"),
        ({"target": "all"}, "not one of 'treated'"),
        ({"method": "exact"}, "not one of 'choi'"),
        ({"missing": "none"}, "not one of"),
        ({"direction": "increase", "method": "choi"}, 'needs a cap.*"guarded".*cap='),
        ({"target": "effect", "method": "centered"}, "needs a cap"),
        ({"formula": "I(infections - 9) ~ treat", "method": "choi"}, 'negative.*"guarded" can'),
        ({"joint": True}, 'needs target="effect"'),
        ({"joint": "yes", "target": "effect"}, "True, False or None"),
        ({"joint": True, "target": "effect", "method": "choi"}, 'needs method="guarded"'),
        ({"monotone": "average", "method": "finite"}, 'needs method="guarded"'),
        ({"monotone": "mean"}, "not one of 'unit'"),
        ({"cap": 60}, r"above its cap \(60\) in row"),
        ({"cap": [np.nan] * 200}, "Cap is missing in rows 0, "),
        ({"subset": np.arange(200)}, "boolean mask"),
        ({"subset": np.zeros(200, bool)}, "no rows"),
        ({"exposure": "knn"}, "exposure must be"),
        (
            {"formula": f"{FORMULA} + baseline", "method": "choi"},
            "cannot use the covariates baseline",
        ),
        ({"formula": f"{FORMULA} + baseline", "method": "finite"}, "cannot use the covariates"),
        ({"data": np.zeros((3, 3))}, "data must be"),
    ],
)
def test_bad_options(schools, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cb.bound(**{"formula": FORMULA, "data": schools} | options)


@pytest.mark.allows("box")
def test_the_standard_error_of_an_effect_is_the_sum(schools):
    effect = cb.bound(FORMULA, schools, cb.knn(6, 3), target="effect", cap=99)
    assert effect.bse.iloc[0] == pytest.approx(
        sum(part.bse.iloc[0] for part in effect.parts.values())
    )


@pytest.mark.parametrize("method", ["choi", "centered", "guarded"])
@pytest.mark.allows("aside", "missed")
def test_units_set_aside_scale_the_standard_error_and_the_allowance(schools, method):
    fixed = schools.school <= 100
    data = schools.assign(treat=schools.treat * ~fixed, p=0.5 * ~fixed)
    whole, half = (
        cb.bound(FORMULA, rows, design=cb.bernoulli("p"), method=method)
        for rows in (data, data[~fixed])
    )
    assert whole.n_set_aside == 100
    assert whole.bse.iloc[0] == pytest.approx(half.bse.iloc[0] / 2)
    assert (whole.allowance or 0) == pytest.approx((half.allowance or 0) / 2)
    assert whole.upper == pytest.approx((half.upper + data.infections[fixed].mean()) / 2)


@pytest.mark.parametrize("method", ["choi", "centered"])
def test_the_clump_rule_equals_the_transcription(method):
    cluster = np.append(np.arange(120) // 2, np.full(25, 60))
    y = np.random.default_rng(0).poisson(5, 145) * 1.0
    data = {"cluster": cluster, "treat": cluster % 2 == 0, "out": y}
    result = cb.bound(
        "out ~ treat", data, design=cb.bernoulli(0.5, clusters="cluster"), method=method
    )
    P = np.where(cluster[:, None] == cluster, 0.5, 0.25)
    assert result.n_set_aside == 25
    assert result.upper == pytest.approx(
        reference.bound(y, data["treat"] * 1, P, [1] * 145, method)[0]
    )


@pytest.mark.parametrize(
    ("outcome", "remark"),
    [
        ("I(school % 2 + 100)", "condition of Theorem 2 fails"),
        ("I(school % 20 == 0)", "effective count"),
    ],
)
def test_what_does_not_threaten_coverage_is_only_a_note(schools, outcome, remark):
    assert any(remark in note for note in cb.bound(f"{outcome} ~ treat", schools).notes)


def test_healthy_trials_seldom_warn():
    rng, village, warned = np.random.default_rng(0), np.arange(560) // 20, []
    spots = {"x": rng.random(200), "y": rng.random(200)}
    for _ in range(30):
        trial = {"v": village, "t": rng.permutation(28)[village] % 2, "out": rng.normal(10, 1, 560)}
        plots = spots | {"t": rng.integers(2, size=200), "out": rng.normal(10, 1, 200)}
        for analysis in (cb.bound, cb.effects):
            for given, more in (
                (trial, {"design": cb.complete(clusters="v")}),
                (plots, {"exposure": cb.knn(6, 3)}),
            ):
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    analysis("out ~ t", given, **more)
                warned.append(bool(caught))
    assert np.reshape(warned, (30, 4)).mean(axis=0).max() <= 0.1
