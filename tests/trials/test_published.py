"""Against other software's answers on real experiments. These skip without the data."""

import pytest

import causalbound as cb

WASH = {"design": cb.complete(blocks="block", clusters="cluster"), "control": "Control"}


@pytest.mark.allows("dropped")
def test_six_arms_and_two_outcomes(real):
    children = real("wash")
    found = cb.effects("laz + waz ~ arm", children, missing="drop", **WASH)
    assert len(found) == 12
    # The trial's own analysis pairs the blocks' means, over a few more children.
    assert found["laz", "Nutrition"].conf_int().iloc[0].tolist() == pytest.approx(
        [0.147, 0.358], abs=0.01
    )
    assert found["laz", "Water"].params["direct"] == pytest.approx(-0.0646, abs=0.01)
    dropped = found.to_frame()
    assert dropped.arm[dropped.pvalue_adjusted < 0.05].tolist() == ["Nutrition"] * 2
    trimmed = cb.effects("laz + waz ~ arm", children, missing="trim", **WASH).to_frame()
    assert dropped.estimate.between(trimmed.estimate_low, trimmed.estimate_high).all()
    assert trimmed.arm[trimmed.lower > 0].tolist() == ["Nutrition"] * 2


def test_voting_against_recycling(real):
    voters = real("voters")
    options = {"design": cb.complete(clusters="household"), "control": 2, "arms": [1]}
    found = cb.effects("voted02p ~ treatment", voters, cb.groups("household"), **options)
    homes = voters.groupby(["treatment", "household"]).voted02p.mean()
    assert found.params["total"] == pytest.approx(homes[1].mean() - homes[2].mean())
    assert found.bse["total"] == pytest.approx(
        (homes[1].sem() ** 2 + homes[2].sem() ** 2) ** 0.5, rel=0.001
    )


@pytest.mark.allows("tails")
def test_compliers_in_two_stages(real):
    options = {"design": cb.two_stage("village", "saturation"), "average": "clusters"}
    found = cb.effects("expenditure ~ assigned", real("hospital"), received="enrolled", **options)
    terms = ["direct at 0.8", "complier", "complier at 0.8"]
    assert found.params[terms].tolist() == pytest.approx([-221.79, 3751.62, -485.21], abs=0.01)
    assert found.bse[terms].tolist() == pytest.approx([621.91, 1652.39, 1258.21], abs=0.01)


def test_bounds_for_lost_respondents(real):
    people, ends = real("polarization"), ["estimate_low", "estimate_high"]
    worst = cb.effects("after ~ treat", people, missing="worst", limits=(0, 6)).to_frame().iloc[0]
    assert worst[ends].tolist() == pytest.approx([-1.539145, 1.709668], abs=1e-6)
    assert [worst.lower, worst.upper] == pytest.approx([-1.669079, 1.835881], abs=0.005)
    trimmed = cb.effects("after ~ treat", people, missing="trim").to_frame().iloc[0]
    assert trimmed[ends].tolist() == pytest.approx([0.0758385, 0.1626118], abs=1e-7)
