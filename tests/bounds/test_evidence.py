"""Evidence against monotonicity is graded, and follows the bound wherever that is stated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial import cKDTree

import causalbound as cb
from causalbound.rbridge.encode import encode

COIN, KNN, POOLED = cb.bernoulli(0.5), cb.knn(6, 3), "neighbors, among all"
JOINT = {"design": COIN, "target": "effect", "joint": True}
SOME, STRONG = "the data give some evidence against", "the data speak against"


def town(own, near, n=600):
    """The noise is orthogonal to both treatments in each arm, so the estimates are the effects.
    Their standard errors are about 0.08 and, pooled, 0.18."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.random((n, 4)), columns=["x", "y", "w", "age"])
    data["t"] = t = rng.integers(0, 2, n)
    others = cKDTree(data[["x", "y"]]).query(data[["x", "y"]], 6)[1][:, 1:]
    data["share"] = share = t[others].mean(axis=1)
    x, noise = np.column_stack([t, 1 - t, t * share, (1 - t) * share]), rng.normal(size=n)
    noise -= x @ np.linalg.lstsq(x, noise, rcond=None)[0]
    return data.assign(out=noise + own * t + near * share, good=noise - t - share)


def words(text):
    return " ".join(str(text).split())


def remarks(result):
    return [note for note in result.notes if "against monotonicity" in note]


@pytest.mark.parametrize("formula", ["out ~ t", "out ~ t + age"])
@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("clusters", [None, "v"])
def test_the_pooled_check_is_the_links_test(formula, weights, clusters):
    data = town(-0.5, -0.2)
    data["v"] = data.t * 1000 + np.arange(600) % 90
    given = {"design": cb.bernoulli(0.5, clusters=clusters), "weights": weights}
    row = cb.bound(formula, data, KNN, **given).monotonicity.iloc[-1]
    test = cb.randomization_test(formula, data, KNN, method="links", alternative="greater", **given)
    assert row.name == POOLED
    assert (row.estimate, row.pvalue) == pytest.approx((test.statistic, test.pvalue))


def test_the_checks_agree_with_weighted_regressions():
    data = town(0.1, 0.1)
    table = cb.bound("out ~ t", data, KNN, design=COIN, weights="w").monotonicity
    parts = [(data, "t"), (data[data.t == 1], "share"), (data[data.t == 0], "share")]
    for row, (part, column) in zip(table[:3].itertuples(), parts, strict=True):
        x = np.column_stack([part[column], np.ones(len(part))])
        solve = np.linalg.solve(x.T * part.w.values @ x, x.T * part.w.values)
        fit = solve @ part.out.values
        error = np.linalg.norm(solve[0] * (part.out - x @ fit))
        assert row.estimate == pytest.approx(fit[0])
        assert stats.norm.isf(row.pvalue) == pytest.approx(fit[0] / error, rel=0.2)


def test_harm_to_the_units_that_count_most_warns():
    data = town(0, 0).assign(w=np.where(np.arange(600) < 150, 20, 1))
    data["out"] += np.where(data.w > 1, 1, -1) * data.t
    assert not remarks(cb.bound("out ~ t", data, **JOINT))
    with pytest.warns(cb.CausalBoundWarning, match="speak against monotonicity"):
        cb.bound("out ~ t", data, weights="w", **JOINT)


def test_displacement_that_neither_arm_shows_alone_warns():
    with pytest.warns(cb.CausalBoundWarning, match="where more neighbors are treated"):
        result = cb.bound("out ~ t", town(-0.7, 0.65), KNN, **JOINT)
    assert (result.monotonicity.pvalue < 0.002).tolist() == [False, False, False, True]


@pytest.mark.parametrize(("formula", "direction"), [("out", "decrease"), ("I(-out)", "increase")])
@pytest.mark.parametrize("analysis", [cb.bound, cb.scan, cb.report])
def test_weaker_displacement_gets_one_note_and_a_clause(analysis, formula, direction):
    exposure = [KNN, cb.knn(6, 2), cb.knn(6, 4)] if analysis is cb.scan else KNN
    result = analysis(f"{formula} ~ t", town(-0.9, 0.42), exposure, direction=direction, **JOINT)
    (note,) = remarks(result)
    assert "pass direction" not in note
    assert words(result.summary()).endswith(f"; but {SOME} that.")
    assert SOME in encode(result)["finding"]


@pytest.mark.parametrize("analysis", [cb.bound, cb.scan, cb.report])
def test_sound_data_get_neither(analysis):
    result = analysis("good ~ t", town(0, 0), [KNN, None] if analysis is cb.scan else KNN, **JOINT)
    assert "evidence against" not in words(result.summary())


def test_harm_is_not_told_as_at_most_0_in_silence():
    data = town(0.2, 0)
    assert cb.effects("out ~ t", data, design=COIN).conf_int().iloc[0, 0] > 0
    result = cb.bound("out ~ t", data, **JOINT)
    assert result.upper == 0
    assert 'pass direction="increase"' in remarks(result)[0]
    assert words(result.summary()).endswith(f'{SOME} that (was direction="increase" meant?).')
    assert not remarks(cb.bound("out ~ t", data, direction="increase", **JOINT))


def test_harm_that_only_the_total_shows_gets_the_note():
    data = town(0.14, 0.29)
    result = cb.bound("out ~ t", data, cb.knn(6, 4), **JOINT)
    assert result.monotonicity.pvalue.min() > 0.025
    assert result.estimate > 1.96 * result.bse.iloc[0]
    assert "the estimate of the effect" in remarks(result)[0]


@pytest.mark.allows("against")
@pytest.mark.parametrize(("near", "verb"), [(0.42, SOME), (1.2, STRONG)])
def test_a_set_of_reports_names_the_outcome(near, verb):
    results = cb.report("out + good ~ t", town(-0.9, near), KNN, reps=99, **JOINT)
    for text in (results.summary(), results.table(), encode(results)["finding"]):
        assert f"But for out, {verb} monotonicity." in words(text)
        assert "for the bound on treating everyone" in words(text)


@pytest.mark.allows("against")
@pytest.mark.parametrize(("harm", "verb"), [(0.33, SOME), (1, STRONG)])
@pytest.mark.parametrize("analysis", [cb.bound, cb.scan])
def test_a_set_of_bounds_names_the_arm(analysis, harm, verb):
    arm = np.repeat(["none", "A", "B"], 100)
    noise = np.tile(stats.norm.ppf(np.linspace(0.005, 0.995, 100)), 3)
    data = pd.DataFrame({"arm": arm, "out": noise + harm * (arm == "B") - (arm == "A")})
    exposure = [None] if analysis is cb.scan else None
    results = analysis("out ~ arm", data, exposure, design=cb.complete(), control="none")
    for text in (results.summary(), results.table()):
        assert f"But for B, {verb} monotonicity (was direction=" in words(text)
    assert verb in words(results["B"].summary())


def test_a_report_heeds_its_own_links_test():
    """At this alpha, step 2 says yes to what the bound's own checks let pass."""
    page = cb.report("out ~ t", town(-0.9, 0.3), KNN, alpha=0.2, reps=99, **JOINT)
    assert not remarks(page.everyone)
    assert page.answers.answer[1].startswith("Yes")
    assert "step 2" in remarks(page)[0]
    assert page.bound_applies
    assert page.answers.answer[2:4].str.contains(SOME).all()
    assert page.html.index(SOME) < page.html.index("Did treatment do anything?")


def test_a_report_heeds_its_own_effects():
    page = cb.report("out ~ t", town(0.13, 0), alpha=0.2, reps=99, **JOINT)
    assert not remarks(page.everyone)
    assert page.effects.conf_int().iloc[0, 0] > 0
    assert f"lower the mean of out, and {SOME} monotonicity" in words(page.summary())


@pytest.mark.parametrize(("effect", "noted"), [(0.6, True), (-0.2, False)])
def test_a_report_heeds_a_subgroup_but_not_a_difference_between_two(effect, noted):
    data = town(0, 0).assign(kind=np.where(np.arange(600) < 400, "a", "b"))
    data["out"] += np.where(data.kind == "a", -1.5, effect) * data.t
    page = cb.report("out ~ t", data, by="kind", reps=99, **JOINT)
    assert not remarks(page.everyone)
    assert words(page.summary()).endswith(f"{SOME} that.") == noted


@pytest.mark.parametrize(
    ("count", "joint", "said"), [(30, True, True), (30, False, False), (300, True, False)]
)
def test_few_clusters_get_a_remark_on_power(count, joint, said):
    village = np.arange(1200) % count
    out = np.random.default_rng(0).normal(size=1200) - village % 2
    data = pd.DataFrame({"v": village, "t": village % 2, "out": out})
    result = cb.bound(
        "out ~ t", data, design=cb.complete(clusters="v"), target="effect", joint=joint
    )
    assert any("less power" in note for note in result.notes) == said
