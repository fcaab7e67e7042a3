import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

import causalbound as cb
from causalbound.exposures.knn import Nearest

from .. import reference
from .conftest import VILLAGES

GIVEN = {"design": VILLAGES, "control": "none"}
NEAR = cb.knn(2, coords="x")
NUMBERS = ["estimate", "std_error", "lower", "upper", "pvalue", "nobs"]


@pytest.mark.allows("dropped", "left_out", "tails")
def test_each_member_is_the_separate_analysis(trial):
    trial["q"] = trial.z.where(trial.x > 0.1)
    found = cb.effects("y + z + q ~ arm + before", trial, NEAR, by="sex", missing="drop", **GIVEN)
    assert len(found) == 3 * 2 * 3
    for outcome, arm, sex in (("y", "A", "f"), ("z", "B", "m"), ("q", "B", "f")):
        options = {"arms": arm, "subset": trial.sex == sex, "missing": "drop"}
        alone = cb.effects(f"{outcome} ~ arm + before", trial, NEAR, **options, **GIVEN)
        assert_allclose(found[outcome, arm, sex].to_frame()[NUMBERS], alone.to_frame()[NUMBERS])
        assert_allclose(found[outcome, arm, sex].means.std_error, alone.means.std_error)
    frame = found.to_frame()
    assert list(frame.columns[:4]) == ["outcome", "arm", "group", "term"]
    for _, rows in frame.groupby("term"):
        assert_allclose(rows.pvalue_adjusted, multipletests(rows.pvalue, method="holm")[1])
    part = found["z"]["B"]
    assert part.keys() == ["f", "m", "m - f"]
    assert_allclose(
        part.to_frame().pvalue_adjusted, frame.query("outcome == 'z' & arm == 'B'").pvalue_adjusted
    )


@pytest.mark.parametrize("analysis", [cb.effects, cb.randomization_test])
@pytest.mark.allows("left_out", "stories", "tails")
def test_neighborhoods_are_found_once(trial, analysis, monkeypatch):
    calls, build = [], Nearest._build
    monkeypatch.setattr(Nearest, "_build", lambda *a: calls.append(1) or build(*a))
    analysis("y + z ~ arm", trial, NEAR, **GIVEN)
    assert len(calls) == 1


@pytest.mark.parametrize("by", ["sex", "half"])
def test_a_difference_is_the_interaction_with_its_clustered_error(pair, by):
    rng = np.random.default_rng(1)
    pair["half"] = np.where(pair.village % 2, "m", "f")
    pair["y"] += 2 * rng.normal(size=60)[pair.village] * np.where(pair[by] == "m", 1, 0.5)
    design = cb.complete(clusters="village")
    found = cb.effects("y ~ treat", pair, design=design, by=by)["m - f"]
    theirs = smf.ols(f"y ~ treat * {by}", pair).fit(
        cov_type="cluster", cov_kwds={"groups": pair.village}
    )
    assert found.params["direct"] == pytest.approx(theirs.params.iloc[-1])
    # Theirs has a smaller correction for having only 40 clusters.
    assert 1 < found.bse["direct"] / theirs.bse.iloc[-1] < 1.1


@pytest.mark.allows("tails")
def test_under_two_stages_a_difference_is_the_paired_one():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"village": np.arange(1600) // 40, "old": np.arange(1600) % 2})
    design = cb.two_stage("village", [0.4, 0.6])
    data = data.join(cb.assign(data, design, rng=0))
    data["y"] = rng.normal(size=1600) + 3 * data.treat * rng.normal(size=40)[data.village]
    found = cb.effects("y ~ treat", data, design=design, by="old", average="clusters")
    means = data[data.saturation == 0.6].groupby(["village", "old", "treat"]).y.mean().unstack()
    gaps = (means[1] - means[0]).unstack().diff(axis=1)[1]
    assert found["1 - 0"].params["direct at 0.6"] == pytest.approx(gaps.mean())
    assert found["1 - 0"].bse["direct at 0.6"] == pytest.approx(gaps.sem())


def test_a_subgroup_that_treatment_made_draws_a_warning(pair):
    took = np.where(pair.treat, pair.x < 0.8, pair.x < 0.1)
    with pytest.warns(cb.CausalBoundWarning, match="for take-up, pass received="):
        cb.effects("y ~ treat", pair, by=took)
    with pytest.raises(ValueError, match="make a few classes"):
        cb.effects("y ~ treat", pair, by="x")
    with pytest.raises(ValueError, match="is missing"):
        cb.effects("y ~ treat", pair, by=pair.sex.where(pair.x > 0.1))


def test_westfall_and_young_equal_their_definition():
    rng = np.random.default_rng(3)
    data = pd.DataFrame(
        rng.normal(size=(10, 3)) / 2 + rng.normal(size=(10, 1)), columns=list("abc")
    )
    data["t"] = np.arange(10) < 5
    data[["a", "b"]] += np.outer(data.t, [2.5, 1.5])
    found = cb.randomization_test("a + b + c ~ t", data).to_frame()
    every = reference.assignments(data.t)[0].astype(bool)
    y = data[list("abc")].to_numpy()
    t = np.array(
        [(y[x].mean(0) - y[~x].mean(0)) / np.sqrt(y[x].var(0) + y[~x].var(0)) for x in every]
    )
    p = np.minimum(2 * np.minimum((t[:, None] <= t).mean(1), (t[:, None] >= t).mean(1)), 1)
    own = p[(every == data.t.to_numpy()).all(axis=1)][0]
    order = np.argsort(own)
    steps = [(p[:, order[k:]].min(axis=1) <= own[order[k]]).mean() for k in range(3)]
    assert_allclose(found.pvalue, own)
    assert_allclose(found.pvalue_adjusted[order], np.maximum.accumulate(steps))


def test_copies_of_an_outcome_cost_nothing_and_arms_cost_holms(trial):
    trial["y"] = trial.before + 0.6 * (trial.arm == "A")
    one = cb.randomization_test("y ~ arm", trial, reps=999, **GIVEN).to_frame()
    assert_allclose(one.pvalue_adjusted, multipletests(one.pvalue, method="holm")[1])
    two = cb.randomization_test("y + I(2 * y) ~ arm", trial, reps=999, **GIVEN).to_frame()
    assert two.pvalue_adjusted.min() == pytest.approx(one.pvalue_adjusted.min())


@pytest.mark.parametrize("formula", ["y - z ~ arm", "y + z + 0 ~ arm", "y:z ~ arm", "y + y ~ arm"])
def test_only_a_plain_list_of_outcomes_is_one(trial, formula):
    with pytest.raises(ValueError, match=r"Arithmetic goes inside|holds a constant"):
        cb.effects(formula, trial, **GIVEN)


def test_a_bound_takes_one_outcome_and_no_outcome_is_a_covariate(trial):
    with pytest.raises(ValueError, match="take several outcomes"):
        cb.bound("y + z ~ arm", trial, **GIVEN)
    with pytest.raises(ValueError, match="made from the outcome"):
        cb.effects("y + z ~ arm + z", trial, **GIVEN)


def test_labels_find_members_or_say_why_not(trial):
    trial["code"], trial["kind"] = trial.arm.map({"none": 0, "A": 1, "B": 2}), trial.w % 2
    found = cb.effects("y ~ code", trial, control=0, by="kind")
    assert found[1, 0] is found["y", "1", 0.0]
    assert (2, "1 - 0") in found
    assert "C" not in found
    with pytest.raises(KeyError, match="could be an arm or a group"):
        found[1]
    assert pickle.loads(pickle.dumps(found)).params.equals(found.params)


def test_users_text_stays_text(trial):
    name = "<b>50% $A$ & co_"
    trial["arm"] = trial.arm.replace("A", name)
    found = cb.effects("y + z ~ arm", trial, control="none")
    for shown in (found.table(), found.summary()):
        assert "&lt;b&gt;50% $A$ &amp; co_" in shown.as_html()
        assert r"\textless{}b\textgreater{}50\% \$A\$ \& co\_" in shown.as_latex()
    figure = Figure()
    ax = found.plot(ax=figure.subplots())
    figure.draw_without_rendering()
    assert f"y, {name}" in [tick.get_text() for tick in ax.get_yticklabels()]
    drawn = ax.lines[0].get_xdata()
    assert_allclose(drawn, found.conf_int().iloc[0])


def test_the_table_has_each_number_under_its_outcome(trial):
    found = cb.effects("y + z ~ arm", trial, **GIVEN)
    table = found.table().tables[0]
    one = found["z", "B"]
    assert [str(cell) for cell in table[0]] == ["", "y", "z"]
    assert str(table[5][0]) == "B"
    assert str(table[5][2]) == f"{one.params['direct']:.2f} ({one.bse['direct']:.2f})"
    assert str(table[8][2]) == f"n = {(trial.arm != 'A').sum()}"
    assert str(table[5][2]) in one.table().as_latex()


@pytest.mark.allows("box")
def test_a_report_of_several_arms_is_one_page_of_the_separate_analyses(trial, tmp_path):
    trial["y"] = trial.y.where(trial.x > 0.03)
    options = {"missing": "worst", "limits": (0, 20), "weights": "w"} | GIVEN
    found = cb.report("y ~ arm", trial, by="sex", reps=99, path=tmp_path / "page.html", **options)
    assert isinstance(found, cb.ResultSet)
    page = (tmp_path / "page.html").read_text("utf-8")
    assert page.count("<h1>") == 3
    assert "m - f" in page
    alone = cb.effects("y ~ arm", trial, **options)
    assert found["B"].effects.conf_int().equals(alone["B"].conf_int())
    bound = cb.bound("y ~ arm", trial, target="effect", arms="A", **options)
    assert found["A"].everyone.upper == bound.upper
    assert found["A"].losses.assigned.tolist() == [(trial.arm == a).sum() for a in ("A", "none")]
    rows = found.to_frame("all").query("layer == 'effects'")
    assert_allclose(rows.pvalue_adjusted, alone.to_frame().pvalue_adjusted)


@pytest.mark.allows("missed", "box")
def test_a_report_takes_take_up_and_trimming(pair):
    page = cb.report("y ~ treat", pair, received=pair.treat & (pair.x < 0.7), reps=99)
    assert "Complier" in page.answers.answer[4]
    pair["y"] = pair.y.where(pair.x > 0.1 * pair.treat)
    page = cb.report("y ~ treat", pair, missing="trim", reps=99)
    assert not page.bound_applies
    assert page.answers.answer[0].startswith("Yes, on the outcome or on who was lost")
    assert len(page.to_frame()) == 1
    assert "no trimmed bound" in page.answers.answer[2]
    assert f"{page.effects.to_frame().estimate_low[0]:.3f} to" in page.html


def test_an_arm_called_none_is_no_absent_group(trial):
    trial["arm"] = trial.arm.replace("none", "None")
    assert cb.effects("y + z ~ arm", trial, control="B", arms=["A", "None"])["None"].keys() == [
        "y",
        "z",
    ]
