import numpy as np
import pytest
import statsmodels.formula.api as smf

import causalbound as cb

DESIGN = cb.complete(blocks="district", clusters="village")


def taking(pair, share):
    """The units with the highest outcomes take it anyway, and those just below them comply."""
    rank = pair.before.rank(pct=True)
    took = (rank > 0.9) | (pair.treat & (rank > 0.9 - share))
    return pair.assign(took=1.0 * took, y=pair.before + pair.x - 2 * took)


def test_it_is_two_stage_least_squares(pair):
    data = taking(pair, 0.5)
    found = cb.effects("y ~ treat", data, received="took")
    data["fitted"] = smf.ols("took ~ treat", data).fit().fittedvalues
    slope = smf.ols("y ~ fitted", data).fit().params["fitted"]
    robust = smf.ols("I(y - slope * took) ~ fitted", data).fit(cov_type="HC2")
    assert found.params["complier"] == pytest.approx(slope)
    assert found.bse["complier"] == pytest.approx(robust.bse["fitted"], rel=0.02)
    assert found.pvalues["complier"] == found.pvalues["direct"]


@pytest.mark.parametrize(
    "options", [{}, {"weights": "w"}, {"exposure": cb.groups("home"), "design": None}]
)
@pytest.mark.parametrize("alpha", [0.05, 0.2])
@pytest.mark.allows("partial_take_up")
def test_each_end_is_an_effect_that_is_only_just_rejected(pair, options, alpha):
    if "exposure" in options:
        pair["home"], pair["treat"] = pair.index // 2, pair.w > 2
    data, options = taking(pair, 0.5), {"design": DESIGN} | options
    found = cb.effects("y ~ treat + x", data, received="took", **options)
    for end in found.conf_int(alpha).loc["complier"]:
        shifted = data.assign(y=data.y - end * data.took)
        again = cb.effects("y ~ treat + x", shifted, **options)
        assert again.pvalues["direct"] == pytest.approx(alpha, rel=1e-6)


def test_full_take_up_gives_the_direct_effect(pair):
    frame = cb.effects("y ~ treat", pair, design=DESIGN, received="treat").to_frame()
    numbers = frame[["estimate", "std_error", "lower", "upper"]]
    np.testing.assert_allclose(numbers.iloc[1], numbers.iloc[0], rtol=1e-8)


@pytest.mark.allows("partial_take_up")
def test_weak_take_up_leaves_the_interval_without_ends(pair):
    with pytest.warns(cb.CausalBoundWarning, match="has no ends"):
        found = cb.effects(
            "y ~ treat", taking(pair, 0.01), design=DESIGN, received="took", by="sex"
        )
    assert found.conf_int().xs("complier", level="term").abs().eq(np.inf).all(axis=None)
    assert "inf" in str(found.table())


def test_no_take_up_and_reversed_take_up_say_so(pair):
    with pytest.warns(cb.CausalBoundWarning, match="take-up is the same"):
        assert np.isnan(cb.effects("y ~ treat", pair, received=pair.x * 0).params["complier"])
    with pytest.warns(cb.CausalBoundWarning, match="it lowered it"):
        cb.effects("y ~ treat", pair, received=1 - taking(pair, 0.6).took)


def test_refusals(pair):
    with pytest.raises(ValueError, match="Code it as 1"):
        cb.effects("y ~ treat", pair, received=2 - pair.treat)
    with pytest.raises(ValueError, match="is missing"):
        cb.effects("y ~ treat", pair, received=pair.x.where(pair.treat))
    with pytest.raises(ValueError, match="rings"):
        cb.effects("y ~ treat", pair, cb.rings(0.002, coords="x"), received="treat")


@pytest.mark.allows("partial_take_up")
def test_controls_who_cross_over_need_the_arm_that_they_took(trial):
    trial["got"] = np.where(trial.x < 0.3, "A", np.where(trial.x < 0.8, trial.arm, "none"))
    trial["y"] = trial.village % 2 / 1000 + (trial.got != "none") - (trial.x < 0.3)
    given = {"design": cb.complete(clusters="village"), "control": "none", "arms": "B"}
    for received in ("got", {"B": trial.got == "B"}):
        found = cb.effects("y ~ arm", trial, received=received, **given)
        assert found.params["complier"] == pytest.approx(1, abs=0.002)
    with pytest.warns(cb.CausalBoundWarning, match="cannot say which arm"):
        cb.effects("y ~ arm", trial, received=trial.got != "none", **given)


def test_a_misspelt_arm_is_not_read_as_no_take_up(trial):
    trial["got"] = trial.arm.where((trial.arm != "B") | (trial.x < 0.5), "b")
    trial["y"] = trial.x
    given = {"design": cb.complete(clusters="village"), "control": "none"}
    with pytest.raises(ValueError, match="is not the label of an arm"):
        cb.effects("y ~ arm", trial, received="got", **given)
    with pytest.raises(ValueError, match=r"no entry for the arm .B."):
        cb.effects("y ~ arm", trial, received={"A": trial.got == "A"}, **given)


def test_a_village_trial_says_what_the_row_for_compliers_needs(pair):
    """Each taker lowers the outcome of the whole village, and the row is that sum for each."""
    data = taking(pair, 0.5)
    data["y"] = 10 - 3 * data.took.groupby(data.village).transform("mean") + data.x / 1000
    with pytest.warns(cb.CausalBoundWarning, match="effect on them all, takers or not"):
        found = cb.effects("y ~ treat", data, design=DESIGN, received="took")
    assert found.params["complier"] == pytest.approx(-3, abs=0.001)
    assert "nothing to others in its cluster" in " ".join(str(found.summary()).split())


def test_villages_that_take_it_whole_get_no_warning(pair):
    data = pair.assign(took=pair.treat & (pair.village % 4 > 0))
    notes = cb.effects("y ~ treat", data, design=DESIGN, received="took").notes
    assert not any("takers" in note for note in notes)


def test_no_row_for_compliers_comes_with_its_reason(pair):
    given = "y ~ treat", taking(pair, 0.5), cb.groups("village")
    with pytest.warns(cb.CausalBoundWarning, match="no row for compliers"):
        found = cb.effects(*given, design=DESIGN, received="took")
    assert list(found.params.index) == ["total"]
    assert "for compliers, that" not in " ".join(str(found.summary()).split())
