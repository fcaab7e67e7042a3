"""Units that a weight, a subset, a covariate or a subgroup leaves out, and what is said of them."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import causalbound as cb

from .conftest import VILLAGES

DESIGN = cb.complete(blocks="district", clusters="village")


def warned(analysis, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return analysis(*arguments, **options), [str(each.message) for each in caught]


@pytest.mark.parametrize("how", ["weights", "subset"])
@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        (cb.effects, {"missing": "trim"}),
        (cb.effects, {"missing": "worst", "limits": (0, 20)}),
        (cb.bound, {"missing": "worst", "cap": 20, "method": "guarded"}),
    ],
)
def test_a_range_warns_of_the_lost_that_it_never_sees(pair, how, analysis, options):
    data = pair.assign(y=pair.y.where(pair.x > 0.1), answered=1 * (pair.x > 0.1))
    said = warned(analysis, "y ~ treat", data, design=DESIGN, **options, **{how: "answered"})[1]
    (found,) = (text for text in said if "does not allow for" in text)
    assert f"{data.y.isna().sum()} units with no outcome" in found


def test_a_sample_that_was_never_to_be_measured_gets_only_a_remark(pair):
    data = pair.assign(y=pair.y.where(pair.x > 0.4), sampled=pair.x > 0.3)
    given = {"design": DESIGN, "missing": "trim"}
    notes = cb.effects("y ~ treat", data, subset="sampled", **given).notes
    assert any("never to be measured" in note for note in notes)
    data["sampled"] = (pair.x > 0.3) | ~pair.treat
    said = warned(cb.effects, "y ~ treat", data, subset="sampled", **given)[1]
    assert any("Their share differs between the arms" in text for text in said)


@pytest.mark.parametrize("exposure", [None, cb.knn(3, 2, coords="x")], ids=repr)
@pytest.mark.parametrize("covariate", ["before", "C(sex)", "np.log(before)"])
@pytest.mark.parametrize("analysis", [cb.effects, cb.bound, cb.randomization_test])
def test_units_that_lack_a_covariate_are_dropped_as_a_subset_would(
    pair, analysis, covariate, exposure
):
    known = pair.index % 9 > 0
    data = pair.assign(before=pair.before.where(known), sex=pair.sex.where(known))
    given = f"y ~ treat + {covariate}", data, exposure
    found, said = warned(analysis, *given, design=DESIGN, missing="drop")
    wanted = warned(analysis, *given, design=DESIGN, subset=known)[0]
    pd.testing.assert_frame_equal(*(r.to_frame().select_dtypes("number") for r in (found, wanted)))
    counts = f"{(~known & data.treat).sum()} of {data.treat.sum()} treated"
    assert any(f"missing outcome or covariate from the average ({counts}" in text for text in said)
    assert any(("'sex'" if "sex" in covariate else "'before'") in note for note in found.notes)
    with pytest.raises(ValueError, match='missing="drop"'):
        analysis(*given, design=DESIGN)


def test_with_no_exposure_nothing_speaks_of_neighbors(pair):
    data = pair.assign(
        y=pair.y.where(pair.x > 0.1), before=pair.before.where(pair.x < 0.9), w=pair.w - 1
    )
    data.loc[data.district == 0, "treat"] = False
    given = {"design": DESIGN, "weights": "w"}
    result = warned(cb.effects, "y ~ treat + before", data, missing="drop", **given)[0]
    assert len(result.notes) >= 4
    assert "neighbor" not in str(result.summary())
    for formula in ("y ~ treat", "x ~ treat + before", "x ~ I(treat.where(x > 0.5))"):
        with pytest.raises(ValueError, match="is missing") as error:
            cb.effects(formula, data, **given)
        assert "neighbor" not in str(error.value)


def references(result):
    return [float(x) for x in re.findall(r"ref\. (-?[\d.]+)", result.table().as_text())]


@pytest.mark.allows("left_out", "unlike")
def test_the_reference_mean_is_of_the_controls_that_were_compared(trial):
    data = trial[(trial.arm != "B") | (trial.district < 6)]
    design = cb.complete(blocks="district", clusters="village")
    found = references(cb.effects("y ~ arm", data, design=design, control="none"))
    controls = data[data.arm == "none"]
    # A control stands for the three arms of its district, or for the two.
    stands_for = np.where(controls.district < 6, 3, 2)
    wanted = np.average(controls.y, weights=stands_for), controls.y[controls.district < 6].mean()
    assert wanted[0] - wanted[1] > 0.5
    assert found == pytest.approx(wanted, abs=0.06)


@pytest.mark.allows("lacking")
def test_the_reference_mean_leaves_out_clusters_that_lack_an_arm():
    data, design = pd.DataFrame({"v": np.arange(400) // 10}), cb.two_stage("v", [0.2, 0.8])
    data = data.join(cb.assign(data, design, rng=0))
    rich = data.v == data.v[data.saturation == 0.2].iloc[0]
    data["y"] = 100 * rich + np.random.default_rng(0).normal(size=400)
    result, _ = warned(
        cb.effects, "y ~ treat", data, design=design, subset=~rich | (data.treat == 0)
    )
    low = data[(data.saturation == 0.2) & (data.treat == 0) & ~rich]
    assert references(result)[0] == pytest.approx(low.y.mean(), abs=0.06)


@pytest.mark.parametrize("arm", ["A", "none"])
def test_every_arm_has_the_same_reference_subgroup(trial, arm):
    trial.loc[(trial.arm == arm).idxmax(), "sex"] = "diverse"
    given = {"design": VILLAGES, "control": "none", "by": "sex"}
    found = warned(cb.effects, "y ~ arm", trial, **given)[0]
    wanted = cb.effects("y ~ arm", trial, subset=trial.sex != "diverse", **given)
    for each in "AB":
        assert found[each, "m - f"].params.equals(wanted[each, "m - f"].params)
    assert any("taken from the subgroup 'f'" in note for note in found.notes)


@pytest.mark.parametrize("missing", ["drop", "trim"])
@pytest.mark.parametrize("label", ["a", "z"])
def test_a_subgroup_with_no_outcome_stops_no_other(pair, missing, label):
    pair.loc[[0, 1], ["sex", "y"]] = label, np.nan
    given = {"design": DESIGN, "by": "sex"}
    found, said = warned(cb.effects, "y ~ treat", pair, missing=missing, **given)
    wanted = cb.effects("y ~ treat", pair, subset=pair.y.notna(), **given)
    assert found.keys() == ["f", "m", "m - f"]
    assert found.conf_int().to_numpy() == pytest.approx(wanted.conf_int().to_numpy())
    assert sum(f"no result where sex is {label!r}" in text for text in said) == 1


def test_two_subgroups_never_share_a_name(pair):
    pair["one"], pair["two"] = np.where(pair.x < 0.5, [["a, b"], ["c"]], [["a"], ["b, c"]])
    with pytest.raises(ValueError, match="both be called 'a, b, c'"):
        cb.effects("y ~ treat", pair, design=DESIGN, by=["one", "two"])


@pytest.fixture
def wells():
    """Only the 200 farms can be treated, and only the 400 wells are measured."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.random((600, 2)) * 20, columns=["x", "y"])
    data["well"] = data.index >= 200
    data["p"] = 0.5 * ~data.well
    return data.assign(treat=rng.random(600) < data.p, nitrate=rng.random(600))


@pytest.mark.parametrize("design", [cb.bernoulli("p"), cb.complete(), None], ids=repr)
def test_units_that_could_not_be_treated_get_one_row_and_one_note(wells, design):
    given = "nitrate ~ treat", wells, cb.radius(2, 4)
    result, said = warned(cb.effects, *given, design=design, subset="well")
    declared = "'p'" in repr(design)
    assert len(said) == (not declared)
    assert sum("all untreated themselves" in note for note in result.notes) == 1
    for text in (str(result.summary()), str(result.table()), repr(result)):
        assert not re.search("n/a|total|wildly|Nobody", text)
    rows = ["spillover"] if declared else ["direct", "spillover", "spillover on treated", "total"]
    assert list(result.params.index) == list(result.to_frame().term) == rows
