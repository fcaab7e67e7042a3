import numpy as np
import pandas as pd
import pytest

import causalbound as cb
from causalbound.bounds.doubts import guard_check

from .. import reference
from ..cases import assert_covers, half_grid, make_case

COIN, KNN, PLAIN = cb.bernoulli(0.5), cb.knn(6, 3), "infections ~ treat"
MISSED = "may have missed units that carry much of the outcome"


@pytest.mark.parametrize(("exposure", "design"), half_grid(1))
@pytest.mark.allows("aside", "few_draws", "no_bound")
def test_it_equals_the_dense_transcription(exposure, design):
    case = make_case(exposure, design, 3)
    y, before = case.data.out.to_numpy(), case.data[["before"]].to_numpy()
    for formula, x in (("out ~ treat", None), ("out ~ treat + before", before)):
        result = cb.bound(
            formula, case.data, case.exposure, design=case.design, method="guarded", alpha=0.1
        )
        expected = reference.guarded(y, case.z(), case.P(), case.sizes, x, 0.1)
        assert (result.upper, result.allowance) == pytest.approx(expected, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("design", ["many_p", "both"])
@pytest.mark.allows("no_bound")
def test_each_target_and_direction(design):
    case = make_case("radius", design, 5, 12)
    y, cap = case.data.out.to_numpy(), case.data.out.max() + 2

    def upper(y, control):
        return reference.guarded(y, case.z(control), case.P(control), case.sizes, alpha=0.025)[0]

    options = {"design": case.design, "method": "guarded", "target": "effect", "cap": cap}
    down = cb.bound("out ~ treat", case.data, case.exposure, **options)
    assert down.upper == pytest.approx(upper(y, False) - cap + upper(cap - y, True), rel=1e-6)
    up = cb.bound("out ~ treat", case.data, case.exposure, direction="increase", **options)
    assert up.lower == pytest.approx(cap - upper(cap - y, False) - upper(y, True), rel=1e-6)


def test_the_deworming_trial(real):
    worms = real("worms")
    alone = cb.bound(PLAIN, worms, design=COIN, method="guarded")
    assert alone.upper == pytest.approx(9.27, abs=0.005)
    guarded = cb.bound(PLAIN, worms, KNN, design=COIN, method="guarded")
    assert guarded.upper == pytest.approx(10.7, abs=0.05)
    with pytest.warns(cb.CausalBoundWarning) as caught:
        choi = cb.bound(PLAIN, worms, KNN, design=COIN)
    assert choi.upper == pytest.approx(5.10, abs=0.005)
    (message,) = [str(warning.message) for warning in caught]
    assert MISSED in message
    assert "effective count" in message
    assert f"at most {guarded.upper:.2f}" in message
    assert guarded.notes == []


def test_no_events_among_the_exposed_gives_the_rule_of_three():
    data = {"treat": np.arange(2000) % 2, "out": np.arange(2000) % 10 == 0}
    result = cb.bound("out ~ treat", data, design=COIN, method="guarded")
    # Each hidden event has had to escape a fair coin.
    assert result.upper == pytest.approx(np.log(20) / np.log(2) / 2000)
    assert result.allowance == result.upper
    assert result.notes == []
    assert "is for what the draw may have missed" in " ".join(str(result.summary()).split())


@pytest.mark.allows("against")
def test_with_nothing_to_hide_there_is_no_allowance(schools):
    data = schools.assign(infections=schools.infections * schools.treat)
    assert cb.bound(PLAIN, data, design=COIN, method="guarded").allowance == 0


def test_another_level_is_worked_out_anew(schools):
    at_5, at_1 = (cb.bound(PLAIN, schools, KNN, method="guarded", alpha=a) for a in (0.05, 0.01))
    assert at_5.conf_int(0.01).iloc[0, 1] == pytest.approx(at_1.upper)
    assert at_1.upper > at_5.upper


@pytest.mark.parametrize("method", ["choi", "centered"])
@pytest.mark.parametrize(
    "options", [{}, {"target": "effect", "cap": 150}, {"direction": "increase", "cap": 150}]
)
@pytest.mark.allows("box", "missed")
def test_the_warning_comes_exactly_when_the_guarded_bound_is_far(method, options):
    seen = set()
    for seed in range(25):
        data = cb.datasets.simulated_schools(60, seed)
        if seed % 2:
            data["infections"] = np.minimum(data.infections**3 // 1000, 150)
        if "direction" in options:
            data["infections"] = 150 - data.infections
        normal, guarded = (
            cb.bound(PLAIN, data, KNN, design=COIN, method=m, **options)
            for m in (method, "guarded")
        )
        side, sign = ("lower", -1) if "direction" in options else ("upper", 1)
        ours, theirs = getattr(normal, side), getattr(guarded, side)
        share = {"choi": 1 / 3, "centered": 3 / 5}[method]
        far = sign * (theirs - ours) > share * sign * (ours - normal.estimate)
        assert sum(MISSED in note for note in normal.notes) == far
        seen.add(far)
    assert True in seen or method == "choi"


@pytest.mark.parametrize(("hot", "fires"), [(0, False), (3000, True)])
@pytest.mark.allows("missed")
def test_the_shortcut_for_large_data_keeps_the_verdict(hot, fires, monkeypatch):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.random((30_000, 2)), columns=["x", "y"]).assign(
        treat=np.arange(30_000) % 2, out=rng.poisson(5, 30_000)
    )
    data.loc[[0, 2], "out"] += hot
    quick = cb.bound("out ~ treat", data, KNN, design=COIN).notes
    monkeypatch.setattr(guard_check, "ALWAYS_CHECKED", 10**9)
    assert cb.bound("out ~ treat", data, KNN, design=COIN).notes == quick
    assert any(MISSED in note for note in quick) == fires


def worlds():
    return pytest.importorskip("benchmarks.worlds")


def villages():
    rng = np.random.default_rng(0)
    village = np.repeat(np.arange(60), 1 + rng.poisson(4, 60))
    return pd.DataFrame({"village": village, "out": rng.poisson(np.where(village < 3, 20, 5))})


def coverage(data, formula, exposure, design, method, reps=600, **options):
    fixed = data.out.to_numpy(float)
    result = cb.simulate(
        formula,
        data,
        exposure,
        scenarios=lambda treatment, rng: fixed,
        design=design,
        method=method,
        reps=reps,
        rng=0,
        **options,
    )
    return result.to_frame().coverage[0]


@pytest.mark.parametrize("probabilities", ["exact", "simulated", "pair-free"])
@pytest.mark.slow
def test_three_hot_villages(probabilities):
    data, design = villages(), cb.bernoulli(0.5, clusters="village")
    covered = coverage(data, "out ~ 1", None, design, "guarded", 400, probabilities=probabilities)
    assert_covers(400 * covered, 400)


def test_three_hot_villages_defeat_the_centered_bound():
    assert (
        coverage(villages(), "out ~ 1", None, cb.bernoulli(0.5, clusters="village"), "centered")
        < 0.9
    )


@pytest.mark.parametrize(
    ("layout", "outcome"),
    [
        ("two stages", "0/1 at 3%"),
        ("150 on a map, p = 0.8", "smooth"),
        ("a sprawling town", "Pareto(1.5)"),
        ("one large village", "a hot spot"),
    ],
)
@pytest.mark.slow
def test_the_hardest_worlds_of_the_benchmark(layout, outcome):
    world = worlds().World.of(layout, outcome)
    assert_covers(
        600
        * coverage(world.data, "out ~ 1", world.layout.exposure, world.layout.design, "guarded"),
        600,
    )


@pytest.mark.slow
def test_the_worst_outbreak_that_the_search_found():
    """The manual states 0.93 for it."""
    layout = worlds().layouts()["households"]
    nearest = np.hypot(layout.data.x - layout.data.x[25], layout.data.y - layout.data.y[25]).rank()
    covered = coverage(
        layout.data.assign(out=nearest <= 8),
        "out ~ 1",
        layout.exposure,
        layout.design,
        "guarded",
        1500,
    )
    assert_covers(1500 * covered, 1500, 0.93)
