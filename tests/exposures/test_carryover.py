"""Switchbacks in every analysis."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.signal import lfilter

import causalbound as cb

WINDOWS = cb.bernoulli(0.5, clusters="window")
TWO = cb.carryover(2, "t", unit="city")


def market(periods=480, size=4, lags=(3, 2, 1), cities=1, shared=False, on=None, seed=0):
    rng = np.random.default_rng(seed)
    city, t = np.indices((cities, periods)).reshape(2, -1)
    data = pd.DataFrame({"city": city, "t": t, "window": t // size + city * periods * (not shared)})
    data["on"] = cb.assign(data, WINDOWS, rng=rng).treat if on is None else on(data) * 1
    lift = lfilter(lags, 1, data.on.to_numpy(float).reshape(cities, -1)).ravel()
    return data.assign(y=20 + 2 * np.sin(2 * np.pi * t / 24) + lift + rng.normal(size=len(t)))


def doubts(analysis, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", cb.CausalBoundWarning)
        analysis(*arguments, **options)
    return [str(each.message) for each in caught if each.category is cb.CausalBoundWarning]


def test_the_total_is_that_of_other_software(real):
    data, exposure = real("switchback_simulated"), cb.carryover(2, "period")
    for subset in (None, data.period > 2):
        found = cb.effects("y ~ treat", data, exposure, design=WINDOWS, method="ht", subset=subset)
        assert found.params["total"] == pytest.approx(0.152727119, abs=1e-9)


@pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
def test_the_chances_and_the_total_against_enumeration():
    """Period 7 has no row, so 0, 1, 8 and 9 have a short history."""
    t = np.array([0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 11])
    window, whole = np.array([0, 0, 0, 1, 1, 2, 2, 3, 3, 3, 4]), ~np.isin(t, [0, 1, 8, 9])
    earlier, rows = (t[:, None] - t > 0) & (t[:, None] - t <= 2), np.arange(len(t))
    chances = np.zeros((len(t), 2, 3))
    for coins in map(np.array, product((0, 1), repeat=5)):
        on = coins[window]
        chances[rows, on, earlier @ on] += np.where(coins, 0.3, 0.7).prod() * whole
    design, exposure = cb.bernoulli(0.3, clusters="window"), cb.carryover(2, "t", gaps="keep")
    y = np.random.default_rng(0).normal(size=len(t))
    for coins in ([1, 1, 0, 0, 0], [0, 0, 1, 1, 1], [0, 1, 0, 1, 0]):
        on = np.array(coins)[window]
        data = pd.DataFrame({"t": t, "window": window, "on": on, "y": y})
        found = cb.effects("y ~ on", data[::-1], exposure, design=design, method="ht")
        assert found.level_prob.sort_index().to_numpy() == pytest.approx(chances.reshape(-1, 6))
        names = np.array(["none", "some", "all"])[earlier @ on]
        assert (found.levels.neighborhood.sort_index() == names)[whole].all()
        always, never = (whole & (on == k) & (earlier @ on == 2 * k) for k in (1, 0))
        total = sum(y[always] / chances[always, 1, 2]) - sum(y[never] / chances[never, 0, 0])
        assert found.params["total"] == pytest.approx(total / whole.sum())


@pytest.mark.parametrize("shared", [False, True])
def test_effects_finds_each_part_of_the_effect(shared):
    found = cb.effects("y ~ on", market(cities=3, shared=shared), TWO, design=WINDOWS)
    truth = pd.Series({"direct": 3, "spillover": 3, "spillover on treated": 3, "total": 6})
    assert (abs(found.params - truth) < 3 * found.bse).all()
    assert found.bse["total"] < 0.5
    assert found.to_frame().nobs.iloc[-1] == 3 * 478
    assert any("leave out 6 rows without 2 earlier periods" in note for note in found.notes)


def test_a_longer_carryover_fools_effects_but_not_the_bound_and_the_test_sees_it():
    data, truth = market(960, lags=[3] + [1] * 8), 11
    assert cb.effects("y ~ on", data, TWO, design=WINDOWS).conf_int().loc["total", 1] < truth - 1
    options = {"design": WINDOWS, "target": "effect", "direction": "increase"}
    assert 3 < cb.bound("y ~ on", data, TWO, **options).lower < truth - 1
    for method in ("focal", "links"):
        test = cb.randomization_test("y ~ on", data, design=WINDOWS, beyond=TWO, method=method)
        assert test.pvalue < 0.01
        assert "the 5 periods before" in " ".join(str(test.summary()).split())


@pytest.mark.allows("stories")
def test_enough_periods_are_seldom_rejected():
    pvalues = [
        cb.randomization_test(
            "y ~ on", market(120, 2, seed=k), design=WINDOWS, beyond=TWO, reps=99, rng=k
        ).pvalue
        for k in range(20)
    ]
    # At a true level of 0.1, more than 6 of 20 has a chance of 0.0024.
    assert sum(p <= 0.1 for p in pvalues) <= 6


def test_the_order_of_the_rows_changes_nothing():
    def numbers(data):
        test = cb.randomization_test("y ~ on", data, design=WINDOWS, beyond=TWO, reps=199)
        return [
            cb.bound("y ~ on", data, TWO, design=WINDOWS, direction="increase").lower,
            cb.contrast("y ~ on", data, TWO, design=WINDOWS, limits=(0, 40)).estimate,
            *cb.effects("y ~ on", data, TWO, design=WINDOWS).bse,
            test.pvalue,
            *cb.make_clusters(data, TWO, 5).sort_index(),
        ]

    data = market(240, cities=2)
    assert numbers(data.sample(frac=1, random_state=0)) == pytest.approx(numbers(data))


def test_no_periods_is_own_treatment():
    data, none = market(), cb.carryover(0, "t")
    plain, found = (cb.effects("y ~ on", data, x, design=WINDOWS) for x in (None, none))
    assert found.params["total"] == pytest.approx(plain.params["direct"])
    options = {"design": WINDOWS, "direction": "increase"}
    bounds = [cb.bound("y ~ on", data, x, **options).lower for x in (None, none)]
    assert bounds[0] == pytest.approx(bounds[1])
    assert cb.randomization_test("y ~ on", data, design=WINDOWS, beyond=none).pvalue < 0.01


def test_dmin_is_for_the_bound_and_counts_for_effects():
    data, loose = market(size=1), cb.carryover(2, "t", dmin=2)
    exposed = cb.bound("y ~ on", data, loose, direction="increase").exposed
    assert (exposed == (data.on == 1) & (data.on.rolling(3, 1).sum() >= 2))[1:].all()
    assert any("dmin and share play no part" in n for n in cb.effects("y ~ on", data, loose).notes)
    found = cb.effects("y ~ on", data, TWO, counts=[1, 2]).params
    assert found["total at 2"] == pytest.approx(cb.effects("y ~ on", data, TWO).params["total"])


def test_another_arm_does_not_carry_over_into_the_total():
    data = market(1440).drop(columns="on")
    design = cb.bernoulli({"off": 0.4, "a": 0.3, "b": 0.3}, clusters="window")
    data["arm"] = cb.assign(data, design, rng=0).treat
    lifts = [
        lfilter(k, 1, (data.arm == arm) * 1.0) for arm, k in (("a", [1, 1, 1]), ("b", [9] * 3))
    ]
    data["y"] = sum(lifts) + np.random.default_rng(0).normal(0, 0.1, len(data))
    found = cb.effects("y ~ arm", data, TWO, design=design, control="off")
    assert [found[arm].params["total"] for arm in "ab"] == pytest.approx([3, 27], abs=0.05)


def test_rows_that_were_never_assigned():
    data = market(244).assign(late=lambda d: d.t < 240)
    data.loc[~data.late, ["on", "y"]] = np.nan
    found = cb.effects("y ~ on", data, TWO, design=WINDOWS, subset="late")
    plain = cb.effects("y ~ on", data[data.late], TWO, design=WINDOWS)
    assert found.params.to_numpy() == pytest.approx(plain.params.to_numpy())
    with pytest.raises(ValueError, match="No row that is averaged over has 500 earlier"):
        cb.effects("y ~ on", data[data.late], cb.carryover(500, "t"), design=WINDOWS)


ANALYSES = {
    "bound": (cb.bound, {"direction": "increase"}),
    "effects": (cb.effects, {}),
    "contrast": (cb.contrast, {"limits": (0, 40)}),
    "test": (cb.randomization_test, {"reps": 99}),
    "test of no effect": (cb.randomization_test, {"reps": 99, "null": "no_effect"}),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_says_that_windows_alternate(name):
    analysis, options = ANALYSES[name]
    data = market(480, 6, on=lambda d: d.window % 2)
    found = doubts(analysis, "y ~ on", data, TWO, design=WINDOWS, **options)
    assert sum("strictly alternates" in text for text in found) == 1
    assert not any("wildly unlikely" in text for text in found)
    assert not doubts(analysis, "y ~ on", market(480, 6), TWO, design=WINDOWS, **options)


@pytest.mark.parametrize(
    ("data", "design", "words"),
    [
        (market(60, 1, on=lambda d: d.t % 2), None, "strictly alternates,"),
        (market(96, on=lambda d: d.window % 2), None, "strictly alternates,"),
        (market(96, on=lambda d: d.t % 24 < 8), WINDOWS, "strictly alternates,"),
        (market(96, on=lambda d: d.window % 2), cb.complete(clusters="window"), "alternates,"),
        (
            market(cities=4).eval("on = on * (city != 2) + window % 2 * (city == 2)"),
            WINDOWS,
            "city 2",
        ),
        (market(120), None, "switched in windows"),
        (
            market(120, cities=4, shared=True).eval("window = window + 1000 * city"),
            WINDOWS,
            "share one schedule",
        ),
    ],
)
def test_schedules_that_the_design_did_not_draw(data, design, words):
    assert any(words in text for text in doubts(cb.effects, "y ~ on", data, TWO, design=design))


def test_a_crossover_alternates_by_design():
    data, design = market(2, 1, cities=60), cb.complete(blocks="city", share=0.5)
    data["on"] = cb.assign(data, design, rng=0).treat
    exposure = cb.carryover(0, "t", unit="city")
    assert not doubts(cb.effects, "y ~ on", data, exposure, design=design)


def test_windows_keep_to_the_clock_and_start_afresh_after_a_night():
    data = pd.DataFrame({"t": [0, 1, 3, 4, 5, 6, 25, 26, 27, 28, 1, 2, 3, 4]})
    data["city"] = ["a"] * 10 + ["b"] * 4
    windows = cb.make_clusters(data, cb.carryover(1, "t", unit="city", gaps="keep"), 3)
    assert windows.tolist() == [0, 0, 1, 1, 1, 2, 3, 3, 3, 4, 5, 5, 5, 6]
    assert windows.attrs["summary"].startswith("7 windows of 1 to 3 periods")


def test_a_plan_prefers_windows_that_outlast_the_carryover():
    data = market(lags=[0]).round()
    designs = {}
    for size in (1, 8):
        data[f"w{size}"] = cb.make_clusters(data, TWO, size)
        designs[f"{size} h"] = cb.bernoulli(0.5, clusters=f"w{size}")
    exposure = cb.carryover(4, "t")
    guess = {"direct": 0.02, "spillover": 0.1, "outcome": "continuous"}
    found = cb.plan("y ~ 1", data, designs, exposure, reps=30, rng=0, **guess)
    assert found.best_for_effect.design == "8 h"


@pytest.mark.parametrize("cities", [1, 8])
def test_the_map_is_over_time(cities):
    data = market(200, cities=cities).sample(frac=1, random_state=0)
    data["t"] = pd.Timestamp("2024-03-28", tz="Europe/Paris") + pd.to_timedelta(data.t, "h")
    result = cb.bound("y ~ on", data, TWO, design=WINDOWS, direction="increase")
    for kind in ("map", "time"):
        ax = result.plot(kind, ax=Figure().subplots())
        shaded, exposed = ax.collections[:2]
        assert len(shaded.get_paths()) == data.on[data.city < 6].sum()
        assert len(exposed.get_offsets()) == result.exposed[data.city < 6].sum()
    if cities == 1:
        expected = data[result.exposed].sort_values("t").y.to_numpy()
        assert exposed.get_offsets()[:, 1].data == pytest.approx(expected)
        with pytest.raises(ValueError, match="no time to draw along"):
            cb.bound("y ~ on", data, design=WINDOWS, direction="increase").plot("time")


def test_a_report_draws_the_schedule_and_warns_once():
    data = market(240, 6, on=lambda d: d.window % 2)
    with pytest.warns(cb.CausalBoundWarning) as caught:
        page = cb.report("y ~ on", data, TWO, design=WINDOWS, direction="increase", reps=99)
    assert sum("strictly alternates" in str(each.message) for each in caught) == 1
    assert "<h2>The schedule</h2>" in page.html


def test_a_few_long_windows_give_the_total_alone():
    found = cb.effects("y ~ on", market(24 * 28, 24), TWO, design=WINDOWS)
    assert list(found.params.index) == ["total"]
    assert any("Only the total" in note for note in found.notes)
    assert np.isfinite(found.compare((1, "all"), (0, "none")).estimate)


def test_noise_that_persists_raises_no_doubt():
    data = market(672)
    data["y"] += lfilter([3], [1, -0.8], np.random.default_rng(1).normal(size=len(data)))
    assert not doubts(cb.effects, "y ~ on", data, TWO, design=WINDOWS)


def test_opening_hours_are_not_left_out_in_silence():
    data = market(24 * 60, 6, lags=[0]).query("t % 24 < 12")
    data["y"] += 30 * data.on * (data.t % 24 < 2)
    kept, bridged = (cb.carryover(2, "t", gaps=gaps) for gaps in ("keep", "bridge"))
    (text,) = doubts(cb.effects, "y ~ on", data, kept, design=WINDOWS)
    assert "17% of the rows" in text
    assert 'gaps="bridge"' in text
    lower, upper = cb.effects("y ~ on", data, bridged, design=WINDOWS).conf_int().loc["total"]
    assert 0 < lower < 30 / 6 < upper


def test_the_headline_and_the_plot_are_about_leaving_it_on():
    found = cb.effects("y ~ on", market(), TWO, design=WINDOWS)
    off, on = found.comparable_means.estimate
    assert on - off == pytest.approx(found.params["total"])
    assert "direct" in found.params
    assert "direct" not in found._outline().finding


@pytest.mark.parametrize(("step", "packed"), [("MS", "%Y%m"), ("h", "%Y%m%d%H")])
def test_times_packed_into_numbers_have_no_gaps(step, packed):
    data = market(240)
    expected = cb.effects("y ~ on", data, TWO, design=WINDOWS).params
    data["t"] = pd.date_range("2001-01-25", periods=240, freq=step).strftime(packed).astype(int)
    assert cb.effects("y ~ on", data, TWO, design=WINDOWS).params.equals(expected)
