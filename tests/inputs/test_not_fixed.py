"""Arguments, covariates and rows that cannot be what they are passed as."""

import numpy as np
import pandas as pd
import pytest

import causalbound as cb

ANALYSES = [cb.bound, cb.effects, cb.contrast, cb.randomization_test]


def said(analysis, *args, **options):
    """The notes of an analysis that may warn."""
    options |= {"limits": (-1000, 1000)} if analysis is cb.contrast else {}
    return " ".join(analysis(*args, **options).notes)


@pytest.fixture
def three_arms():
    rng = np.random.default_rng(1)
    sizes = [(8, 20, 32), (34, 20, 6)]
    arm = np.concatenate([rng.permutation(np.repeat(["none", "pill", "cash"], k)) for k in sizes])
    block = np.repeat([1, 2], 60)
    return pd.DataFrame({"arm": arm, "block": block, "y": 10 * block + rng.normal(size=120)})


@pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("formula", ['y ~ I(arm == "pill")', 'y ~ I(arm.isin(["pill"]))'])
def test_a_subset_made_from_the_arms_is_doubted(three_arms, analysis, formula):
    design, kept = cb.complete(blocks="block"), three_arms.arm != "cash"
    for subset in (kept, kept.to_numpy(), "kept"):
        found = said(analysis, formula, three_arms.assign(kept=kept), design=design, subset=subset)
        assert "subset follows from 'arm'" in found
    assert "follows from" not in said(
        analysis, formula, three_arms, design=design, subset=three_arms.index % 3 > 0
    )


def test_the_remedy_for_a_third_arm_gives_the_two_arm_estimate(three_arms):
    formula, two = 'y ~ I(arm == "pill")', three_arms.query("arm != 'cash'")
    right = cb.effects(formula, two, design=cb.complete(blocks="block"))
    gaps = two.groupby(["block", "arm"]).y.mean().unstack().eval("pill - none")
    assert right.params["direct"] == pytest.approx(np.average(gaps, weights=[28, 54]))
    kept = three_arms.arm != "cash"
    with pytest.warns(
        cb.CausalBoundWarning, match="subset follows.*pass control= and arms="
    ) as seen:
        cb.effects(formula, three_arms, subset=kept)
    assert len(seen) == 1
    thirds = cb.bernoulli(dict.fromkeys(three_arms.arm, 1 / 3))
    stayed = cb.effects("y ~ arm", three_arms, design=thirds, control="none", arms="pill")
    removed = cb.effects(formula, two, design=cb.bernoulli(0.5))
    assert stayed.conf_int().to_numpy() == pytest.approx(removed.conf_int().to_numpy())


@pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
def test_blocks_made_from_the_arms_are_doubted(three_arms):
    design = cb.complete(blocks=(three_arms.arm == "cash").to_numpy())
    assert "blocks follows from" in said(
        cb.randomization_test, 'y ~ I(arm == "pill")', three_arms, design=design
    )


@pytest.fixture
def trial():
    rng = np.random.default_rng(2)
    t = rng.permutation(400) % 2
    age = rng.integers(20, 60, 400)
    return pd.DataFrame({"t": t, "age": age, "y": 20 - 2 * t + rng.normal(size=400)}).assign(
        dose=50 * t,
        took=t * (rng.random(400) < 0.4),
        pack=np.where(t == 1, "red", "blue"),
        noisy=t + rng.normal(0, 0.5, 400),
    )


@pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
@pytest.mark.parametrize("analysis", [cb.bound, cb.effects, cb.randomization_test])
@pytest.mark.parametrize("covariate", ["dose", "took", "pack", "noisy"])
def test_a_covariate_that_treatment_caused_is_named(trial, analysis, covariate):
    found = said(analysis, f"y ~ t + age + {covariate}", trial)
    assert f"The covariates '{covariate}" in found
    assert "follow the treatment" in found


def test_the_saturation_as_a_covariate_is_named():
    data, design = pd.DataFrame({"v": np.arange(600) // 10}), cb.two_stage("v", [0.2, 0.8])
    data = data.join(cb.assign(data, design, rng=0))
    data = data.assign(share=data.saturation * 100, y=np.random.default_rng(0).normal(size=600))
    with pytest.warns(cb.CausalBoundWarning, match="'share' follow the treatment"):
        cb.randomization_test("y ~ treat + share", data, design=design, null="no_spillover")


def test_covariates_that_clusters_or_blocks_unbalance_are_not_doubted():
    rng = np.random.default_rng(3)
    village = np.arange(4000) // 100
    data = pd.DataFrame({"v": village, "b": village // 20, "wealth": rng.normal(size=40)[village]})
    data = data.assign(y=rng.normal(size=4000), p=np.where(data.b == 1, 0.8, 0.2))
    for seed in range(10):
        for design in (cb.complete(clusters="v", share=0.5), cb.bernoulli("p")):
            drawn = data.join(cb.assign(data, design, rng=seed))
            test = cb.randomization_test("y ~ treat + wealth + b", drawn, design=design, reps=99)
            assert not any("follow the treatment" in note for note in test.notes)


@pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
@pytest.mark.parametrize("analysis", ANALYSES)
def test_rows_copied_by_a_merge_are_doubted(schools, analysis):
    keys = pd.DataFrame({"school": [*schools.school, *schools.school[:7]]})
    for data, copies in ((schools.merge(keys), 7), (pd.concat([schools] * 2), 200)):
        assert f"{copies} rows that repeat" in said(analysis, "infections ~ treat", data)


def test_rows_that_are_alike_by_chance_are_not_doubted():
    rng = np.random.default_rng(4)
    for n in (60, 600, 6000):
        data = {"t": rng.integers(2, size=n), "age": rng.integers(18, 80, n)}
        for y in (rng.integers(2, size=n), rng.poisson(5, n), rng.normal(50, 9, n).round(1)):
            assert "repeat" not in said(cb.effects, "y ~ t", data | {"y": y})


@pytest.mark.parametrize("text", ["NA", ".", "n/a", "(not set)", ".a", -99, -1, 999])
def test_text_for_a_missing_label_is_doubted(trial, text):
    trial["v"] = np.where(trial.index % 40 == 0, text, trial.index % 7)
    with pytest.warns(cb.CausalBoundWarning, match="taken as a label that 10 rows share"):
        cb.randomization_test("y ~ t", trial, design=cb.complete(blocks="v"), reps=99)


def test_a_code_among_the_covariates_is_doubted(trial):
    trial.loc[:5, "age"] = 999
    with pytest.warns(cb.CausalBoundWarning, match="'age' is 999 in 6 rows"):
        cb.effects("y ~ t + age", trial)


def test_a_missing_category_is_not_told_to_take_its_mean(trial):
    trial["kind"] = pd.Categorical(np.where(trial.age > 40, "old", None))
    with pytest.raises(ValueError, match="a category of its own"):
        cb.effects("y ~ t + kind", trial)
    with pytest.raises(ValueError, match="its mean will do"):
        cb.effects("y ~ t + age", trial.assign(age=trial.age.where(trial.age > 25)))


@pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
@pytest.mark.parametrize("analysis", [cb.bound, cb.effects, cb.randomization_test])
def test_a_covariate_that_the_neighbors_caused_is_named(trial, analysis):
    trial["home"] = trial.index // 5
    trial["peers"] = trial.groupby("home").took.transform("sum") - trial.took
    trial["peer_age"] = trial.groupby("home").age.transform("sum") - trial.age
    found = said(analysis, "y ~ t + peer_age + peers", trial, cb.groups("home", 3))
    assert "The covariates 'peers' follow the neighbors' treatment" in found


def test_a_merge_with_visits_is_doubted(trial):
    visits = pd.DataFrame({"user_id": np.arange(1200) // 3, "visit": np.arange(1200)})
    merged = trial.assign(user_id=trial.index).merge(visits)
    with pytest.warns(cb.CausalBoundWarning, match="800 rows repeat an earlier 'user_id'"):
        cb.effects("y ~ t", merged)
    with pytest.warns(cb.CausalBoundWarning, match="400 rows that repeat"):
        cb.effects("y ~ t", pd.concat([trial] * 2, ignore_index=True).reset_index())
    measured = merged.assign(y=merged.y + np.random.default_rng(0).normal(size=1200))
    assert "repeat" not in said(
        cb.effects, "y ~ t", measured, design=cb.complete(clusters="user_id")
    )
