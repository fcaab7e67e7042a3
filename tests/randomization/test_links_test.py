import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial import cKDTree

import causalbound as cb
from causalbound.output.outline import p_value

from ..cases import assert_covers

KNN, PLAIN, LINKS = cb.knn(6, degrees=False), "infections ~ treat", {"method": "links"}


@pytest.fixture
def near(schools):
    """Each school's five nearest others, the nearest first."""
    return cKDTree(schools[["lon", "lat"]]).query(schools[["lon", "lat"]], 6)[1][:, 1:]


def test_the_slope_is_the_regressions_and_no_seed_moves_it(schools, near):
    from statsmodels.formula.api import ols

    data = schools.assign(share=schools.treat.to_numpy()[near].mean(axis=1))
    one, two = (
        cb.randomization_test(
            PLAIN + " + baseline", data, KNN, design=cb.bernoulli(0.5), rng=k, **LINKS
        )
        for k in (0, 1)
    )
    assert one.statistic == pytest.approx(
        ols(PLAIN + " + baseline + share", data).fit().params.share
    )
    assert one.to_frame().equals(two.to_frame())
    assert (one.pvalue_se, one.pvalue_spread, one.pvalue_links) == (0, 0, one.pvalue)
    assert pickle.loads(pickle.dumps(one)).conf_int().equals(one.conf_int())
    assert "normal approximation" in " ".join(str(one.summary()).split())
    assert one.plot().patches


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_interval_inverts_the_test(schools, near, alternative):
    share = schools.treat.to_numpy()[near].mean(axis=1)

    def test(shift):
        data = schools.assign(infections=schools.infections - shift * share)
        return cb.randomization_test(PLAIN, data, KNN, alternative=alternative, **LINKS)

    ends = test(0).conf_int(0.1).iloc[0]
    assert list(np.isfinite(ends)) == [alternative != "less", alternative != "greater"]
    for end in ends[np.isfinite(ends)]:
        assert test(end).pvalue == pytest.approx(0.1)


def designs(data):
    rng = np.random.default_rng(0)
    draws = (rng.random((50, 600)) < 0.5)[data.village] & (rng.random((200, 600)) < 0.9)
    return {
        "blocks": cb.complete(blocks="zone", share=0.25),
        "villages": cb.complete(clusters="village", share=0.5),
        "stages": cb.two_stage("village", [0.25, 0.75]),
        "draws": cb.from_draws(draws),
    }, draws


@pytest.mark.parametrize("name", ["blocks", "villages", "stages", "draws", "beyond"])
@pytest.mark.slow
def test_its_size_and_power_under_uneven_direct_effects(schools, near, name):
    data = schools.drop(columns="treat").assign(zone=schools.lon.rank(method="first") // 41)
    data["village"] = cb.make_clusters(data, KNN, 4)
    (all_designs, draws), rng = designs(data), np.random.default_rng(0)
    design, direct = all_designs.get(name, all_designs["blocks"]), rng.normal(3 * data.zone, 4)
    given = {"design": design, "beyond": cb.knn(2, degrees=False) if name == "beyond" else None}

    def pvalue(seed, spillover):
        drawn = (
            data.assign(treat=draws[:, seed])
            if name == "draws"
            else data.join(cb.assign(data, design, rng=seed))
        )
        others = drawn.treat.to_numpy()[near]
        drawn["out"] = data.baseline + direct * drawn.treat + spillover * others[:, 1:].mean(axis=1)
        drawn["out"] += 20 * others[:, 0] * (name == "beyond")
        return cb.randomization_test("out ~ treat", drawn, KNN, **given, **LINKS).pvalue

    found = [pvalue(seed, 0) for seed in range(60)]
    assert_covers(sum(p > 0.2 for p in found), 60, 0.8)
    assert stats.kstest(found, "uniform").pvalue > 0.001
    assert pvalue(0, 60) < 0.01


@pytest.mark.allows("stories")
def test_the_focal_test_shows_it_and_warns_when_they_differ(schools):
    by_links = cb.randomization_test(PLAIN, schools, cb.knn(6, 3), **LINKS).pvalue
    fits = [cb.randomization_test(PLAIN, schools, cb.knn(6, 3), rng=k, reps=999) for k in range(6)]
    assert {fit.pvalue_links for fit in fits} == {by_links}
    low, high = min(fits, key=lambda f: f.pvalue), max(fits, key=lambda f: f.pvalue)
    assert max(by_links, low.pvalue) < 0.05 < 0.2 < high.pvalue
    assert (len(low.notes), len(high.notes)) == (0, 1)
    assert "different stories" in high.notes[0]
    assert "The same, by all links" in str(low.summary())
    assert 0.5 < high.pvalue_spread / np.std([fit.pvalue for fit in fits]) < 2


@pytest.mark.allows("smallest")
def test_very_few_events_get_a_warning(schools):
    with pytest.warns(cb.CausalBoundWarning, match="p-value is rough"):
        cb.randomization_test("I(school < 4) ~ treat", schools, KNN, **LINKS)
    assert cb.randomization_test("I(0 * school) ~ treat", schools, KNN, **LINKS).pvalue == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exposure": cb.groups("v"), "design": cb.complete(clusters="v")}, "no links to test"),
        ({"exposure": cb.groups("pair"), "design": cb.complete(blocks="pair")}, "no links to test"),
        ({"exposure": KNN, "beyond": KNN}, "no links to test"),
        ({"exposure": KNN, "focal": np.ones(200, bool)}, "Leave out focal="),
        ({"null": "no_effect"}, "tests for spillover"),
        ({}, "needs an exposure"),
        (
            {"exposure": KNN, "beyond": cb.knn(2), "design": cb.from_draws(np.eye(200))},
            "beyond= only under",
        ),
    ],
)
def test_refusals(schools, options, message):
    data = schools.assign(treat=schools.school % 2, v=schools.school % 20, pair=schools.index // 2)
    with pytest.raises(ValueError, match=message):
        cb.randomization_test(PLAIN, data, **options, **LINKS)


@pytest.mark.parametrize("method", ["focal", "links"])
@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("case", ["stages", "stages in blocks", "groups", "in blocks", "matrix"])
def test_sorting_the_file_changes_nothing(case, binary, method):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"v": np.repeat(np.arange(48), np.resize([2, 2, 5], 48))})
    data["block"], data["before"] = data.v // 8, rng.integers(3, size=len(data))
    design = {
        "stages": cb.two_stage("v", [0.2, 0.6]),
        "stages in blocks": cb.two_stage("v", [0.2, 0.6], blocks="block"),
        "in blocks": cb.complete(blocks="block", share=0.5),
    }.get(case, cb.bernoulli(0.5))
    data = data.join(cb.assign(data, design, rng=0))
    data["out"] = rng.normal(size=len(data)) + data.before
    data["out"] = data.out > 1 if binary else data.out
    graph = np.triu(rng.random((len(data), len(data))) < 0.05)

    def test(rows):
        exposure = None if "stages" in case else cb.groups("v")
        return cb.randomization_test(
            "out ~ treat + center(before)",
            rows.reset_index(drop=True),
            cb.network(graph[np.ix_(rows.index, rows.index)]) if case == "matrix" else exposure,
            design=design,
            null="no_spillover",
            method=method,
            reps=199,
        )

    first = test(data)
    for rows in (data.sort_values("out"), data.sort_values(["treat", "v"]), data[::-1]):
        again = test(rows)
        assert (again.pvalue, again.statistic) == pytest.approx((first.pvalue, first.statistic))


@pytest.mark.allows("stories")
def test_picking_by_a_hash_keeps_the_size_with_one_seed():
    """Outcomes that tie, and a direct effect that is large and uneven."""
    rng, home = np.random.default_rng(0), np.arange(150) // 3
    base, direct, rejected = rng.integers(2, size=150), 5 * (home % 2), 0
    for _ in range(100):
        treat = rng.integers(2, size=150)
        data = {"home": home, "treat": treat, "out": base + direct * treat}
        rejected += (
            cb.randomization_test("out ~ treat", data, cb.groups("home"), reps=49).pvalue <= 0.2
        )
    assert_covers(100 - rejected, 100, 0.8)


def words(result):
    return " ".join(str(result.summary()).split())


@pytest.mark.allows("stories")
def test_a_focal_summary_gives_the_links_p_value_and_says_to_report_it(schools):
    formula = "infections + enrolled ~ treat"
    by_links = cb.randomization_test(formula, schools, KNN, **LINKS)
    both = cb.randomization_test(formula, schools, KNN, reps=199)
    assert "links p" in words(both)
    assert words(both).count("Report the links test") == 1
    for name, one in both.items():
        shown = p_value(by_links[name].pvalue)
        assert shown in words(both)
        assert shown in words(one).split("evidence of spillover")[1]
        assert "Report the links test" in words(one)
    for other in by_links, by_links["enrolled"], cb.randomization_test(formula, schools, reps=99):
        assert "Report the" not in words(other)
        assert "links p" not in words(other)


@pytest.mark.parametrize(
    "own", [{"focal": np.arange(200) % 9 == 0}, {"statistic": lambda y, x: x[:100].mean()}]
)
def test_a_users_own_focal_test_shows_it_with_no_warning(schools, own):
    found = cb.randomization_test(PLAIN, schools, KNN, reps=199, **own)
    assert found.pvalue_links == cb.randomization_test(PLAIN, schools, KNN, **LINKS).pvalue
    assert found.pvalue_links < 0.05 < 0.1 < found.pvalue
    assert "if you chose its units or statistic in advance" in words(found)


@pytest.mark.allows("smallest", "stories")
def test_the_focal_test_is_the_one_to_report_where_the_links_test_is_rough_or_absent(schools):
    rare = cb.randomization_test("I(school < 4) ~ treat", schools, KNN, reps=199)
    assert "Report the focal test, which is exact" in words(rare)
    design, data = cb.two_stage("zone", [0.2, 0.8]), schools.assign(zone=schools.school % 20)
    data = data.drop(columns="treat").join(cb.assign(data, design, rng=0))
    inner = cb.knn(2, degrees=False)
    found = cb.randomization_test(PLAIN, data, KNN, design=design, beyond=inner, reps=199)
    assert found.pvalue_links is None
    assert "the links test cannot be had here" in words(found)
