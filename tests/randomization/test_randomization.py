import itertools

import numpy as np
import pandas as pd
import pytest

import causalbound as cb

from .. import reference
from ..cases import DESIGNS, TWO_STAGE, assert_covers, make_case

KNN, PLAIN = cb.knn(6), "infections ~ treat"


def pvalues(case, outcome, **options):
    """For every assignment. One that gives no test counts as not rejecting."""
    found = []
    for x in case.assignments:
        data = case.data.assign(treat=x, out=outcome(x))
        try:
            result = cb.randomization_test(
                "out ~ treat", data, design=case.design, alternative="greater", **options
            )
        except ValueError as error:
            assert "one arm only" in str(error) or "Nothing is left" in str(error)  # noqa: PT017
            found.append(1)
        else:
            assert result.exact
            found.append(result.pvalue)
    return np.array(found)


def assert_valid(p, weight):
    assert p.min() < 0.6
    for alpha in np.unique(p):
        assert weight[p <= alpha].sum() <= alpha + 1e-9


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.allows("smallest")
def test_no_effect_is_exact(design):
    case = make_case("own", design, 1, 7)
    assert_valid(pvalues(case, lambda x: case.data.out + case.data.before), case.weight)


def ring(n, steps):
    return cb.network(
        pd.DataFrame([(i, (i + k) % n) for i in range(n) for k in steps]), directed=True
    )


@pytest.mark.parametrize("beyond", [False, True])
@pytest.mark.parametrize("design", DESIGNS[:-1])
@pytest.mark.allows("smallest", "stories")
@pytest.mark.slow
def test_no_spillover_is_exact_under_large_uneven_direct_effects(design, beyond, monkeypatch):
    # A short search picks poorer focal units, and the test must be exact for any.
    monkeypatch.setattr("causalbound.randomization.focal._ROUNDS", 6)
    n = 11 if design in ("clusters", "clusters_many_p", "fixed_clusters", "both", "pairs") else 8
    n -= design in ("one_p", "many_p")
    case = make_case("own", design, 8, n + (design == "pairs"))
    n = len(case.data)
    direct = np.random.default_rng(0).normal(0, 50, (2, n))
    p = pvalues(
        case,
        lambda x: case.data.before + direct[0] * x + beyond * direct[1] * np.roll(x, -1),
        exposure=ring(n, [1, 2, 3, 5]),
        beyond=ring(n, [1]) if beyond else None,
    )
    for alpha in np.unique(p):
        assert case.weight[p <= alpha].sum() <= alpha + 1e-9
    assert p.min() < 1 or beyond


def two_stage_worlds(within, sizes, shares):
    """Every pair of saturations and treatments, with its chance."""
    cluster = np.repeat(np.arange(len(sizes)), sizes)
    orders = sorted(set(itertools.permutations(shares)))
    for order in orders:
        for x, chance in zip(*reference.two_stage(cluster, shares, within, [order]), strict=True):
            yield (
                pd.DataFrame(
                    {"cluster": cluster, "saturation": np.take(order, cluster), "treat": x}
                ),
                chance / len(orders),
            )


@pytest.mark.parametrize("design", TWO_STAGE)
@pytest.mark.parametrize(
    "options",
    [{"null": "no_effect"}, {"null": "no_spillover", "focal": np.arange(6) % 2 == 0}],
    ids=["effect", "spillover"],
)
@pytest.mark.allows("smallest")
@pytest.mark.slow
def test_two_stages_are_exact(design, options):
    within, rng = design.split("_")[-1], np.random.default_rng(0)
    base, direct = rng.normal(size=6), rng.normal(0, 50, 6) * ("focal" in options)
    p, weight = [], []
    for data, chance in two_stage_worlds(within, [2, 2, 2], [0.3, 0.3, 0.8]):
        weight.append(chance)
        try:
            given = cb.two_stage("cluster", "saturation", within=within)
            p.append(
                cb.randomization_test(
                    "out ~ treat",
                    data.assign(out=base + direct * data.treat),
                    design=given,
                    alternative="less",
                    **options,
                ).pvalue
            )
        except ValueError:
            p.append(1)
    assert_valid(np.array(p), np.array(weight))


@pytest.mark.parametrize("within", ["complete", "bernoulli"])
@pytest.mark.allows("stories")
@pytest.mark.slow
def test_an_untreated_unit_from_each_cluster(within):
    """Small clusters have high outcomes, and at a high saturation often no one untreated."""
    village = np.repeat(np.arange(40), np.resize([2, 8], 40))
    data, design = (
        pd.DataFrame({"village": village}),
        cb.two_stage("village", [0.1, 0.85], within=within),
    )
    base = 10.0 * (village % 2 == 0) + np.random.default_rng(0).normal(size=len(village))

    def pvalue(seed, spillover):
        drawn = data.join(cb.assign(data, design, rng=seed))
        drawn["out"] = base * (1 + 5 * drawn.treat) + spillover * drawn.saturation
        result = cb.randomization_test(
            "out ~ treat",
            drawn,
            design=design,
            null="no_spillover",
            alternative="less",
            reps=99,
            rng=seed,
        )
        assert not drawn.treat[result.focal].any()
        assert drawn.village[result.focal].is_unique
        return result.pvalue

    assert_covers(sum(pvalue(seed, 0) > 0.1 for seed in range(300)), 300, 0.9)
    assert pvalue(0, -50) == 0.01


def test_the_statistics_are_as_stated(schools):
    from statsmodels.formula.api import ols

    arms = [schools.infections[schools.treat == arm] for arm in (1, 0)]
    t = (arms[0].mean() - arms[1].mean()) / np.sqrt(sum(arm.var(ddof=0) / len(arm) for arm in arms))
    result = cb.randomization_test(PLAIN, schools, reps=199)
    assert (result.statistic, result.pvalue, len(result.null_distribution)) == (
        pytest.approx(t),
        0.01,
        199,
    )
    assert result.pvalue_se == pytest.approx(2 * np.sqrt(0.005 * 0.995 / 199))
    result = cb.randomization_test(
        PLAIN + " + baseline", schools, cb.knn(6, degrees=False), design=cb.bernoulli(0.5), reps=99
    )
    x = np.where(result.focal, 0, schools.treat - 0.5)
    data = schools.assign(
        dose=[x[hood[1:]].mean() for hood in reference.nearest(schools[["lon", "lat"]], 6)]
    )
    assert result.statistic == pytest.approx(
        ols(PLAIN + " + baseline + dose", data[result.focal]).fit().params["dose"]
    )


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.allows("stories")
def test_the_interval_inverts_the_test(schools, alternative):
    share = np.array(
        [schools.treat[hood[1:]].mean() for hood in reference.nearest(schools[["lon", "lat"]], 6)]
    )

    def test(shift):
        data = schools.assign(infections=schools.infections - shift * share)
        return cb.randomization_test(
            PLAIN, data, cb.knn(6, degrees=False), reps=399, alternative=alternative
        )

    ends = test(0).conf_int(0.1).iloc[0]
    assert list(np.isfinite(ends)) == [alternative != "less", alternative != "greater"]
    for end, outward in zip(ends, (-1e-4, 1e-4), strict=True):
        if np.isfinite(end):
            assert test(end + outward).pvalue <= 0.1 < test(end - outward).pvalue


@pytest.mark.allows("smallest")
def test_the_focal_set_ignores_treatment_outcome_and_row_order(schools):
    focal = cb.randomization_test(PLAIN, schools, KNN, reps=9).focal
    changed = (
        schools.assign(treat=1 - schools.treat, infections=schools.baseline)
        .sort_values("treat")
        .reset_index()
    )
    again = cb.randomization_test(PLAIN, changed, KNN, reps=9).focal
    assert again.set_axis(changed["index"]).sort_index().tolist() == focal.tolist()
    others = np.array([hood[1:] for hood in reference.nearest(schools[["lon", "lat"]], 6)])
    assert (~focal.to_numpy()[others[focal]]).mean() * focal.mean() > 0.31


def test_a_users_statistic_and_focal_units(schools):
    focal, seen = schools.school % 2 == 0, []

    def total(outcome, treatment):
        assert (np.isnan(outcome) == ~(focal & (schools.school > 10))).all()
        seen.append(treatment)
        return np.nansum(outcome * np.roll(treatment, 1))

    result = cb.randomization_test(
        PLAIN, schools, KNN, focal=focal, subset=schools.school > 10, statistic=total, reps=50
    )
    assert result.n_focal == 95
    assert all(
        (x == schools.treat)[result.focal].all() and x.sum() == schools.treat.sum() for x in seen
    )
    assert len({tuple(x) for x in seen}) == 51


def test_the_smallest_p_value_is_stated():
    with pytest.warns(
        cb.CausalBoundWarning, match=r"smallest p-value that the design allows here is 0\.100"
    ):
        result = cb.randomization_test(
            "out ~ treat", {"out": [1, 2, 3, 7, 8, 9], "treat": [0, 0, 0, 1, 1, 1]}
        )
    assert (result.pvalue, result.exact, result.pvalue_se, len(result.null_distribution)) == (
        0.1,
        True,
        0,
        20,
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"exposure": cb.groups("v"), "design": cb.complete(clusters="v")},
            "Nothing is left to redraw",
        ),
        (
            {"exposure": cb.groups("pair"), "design": cb.complete(blocks="pair")},
            "Nothing is left to redraw",
        ),
        ({"exposure": KNN, "beyond": KNN}, "Nothing is left to redraw"),
        ({"exposure": KNN, "focal": np.ones(200, bool)}, "Nothing is left to redraw"),
        ({"exposure": KNN, "design": cb.from_draws(np.eye(200))}, "only the null of no effect"),
        ({"null": "no_spillover"}, "needs an exposure"),
        ({"exposure": KNN, "statistic": lambda y, x: y.mean()}, "gave NaN"),
    ],
)
def test_refusals(schools, options, message):
    data = schools.assign(treat=schools.school % 2, v=schools.school % 20, pair=schools.index // 2)
    with pytest.raises(ValueError, match=message):
        cb.randomization_test(PLAIN, data, **options)


def test_workers_change_nothing(schools):
    one, two = (
        cb.randomization_test(PLAIN, schools, KNN, n_jobs=n).null_distribution for n in (1, 2)
    )
    assert (one == two).all()


@pytest.mark.allows("smallest")
def test_unequal_chances_weight_the_statistic_and_the_listing():
    data = pd.DataFrame(
        {"out": [1.0, 4, 2, 9, 7], "treat": [0, 1, 0, 1, 0], "p": [0.2, 0.3, 0.5, 0.7, 0.9]}
    )

    def statistic(x):
        if not 0 < x.sum() < 5:
            return 0
        arms = [
            (data.out[x == arm], 1 / np.where(x, data.p, 1 - data.p)[x == arm]) for arm in (1, 0)
        ]
        means = [np.average(y, weights=w) for y, w in arms]
        variance = sum(
            ((w * (y - m)) ** 2).sum() / w.sum() ** 2 for (y, w), m in zip(arms, means, strict=True)
        )
        return (means[0] - means[1]) / np.sqrt(variance)

    result = cb.randomization_test(
        "out ~ treat", data, design=cb.bernoulli("p"), alternative="greater"
    )
    x, weight = reference.assignments(data.treat, data.p.to_numpy())
    observed = statistic(data.treat.to_numpy())
    assert result.statistic == pytest.approx(observed)
    assert result.pvalue == pytest.approx(
        weight[np.array([statistic(row) for row in x]) >= observed].sum()
    )


@pytest.mark.allows("smallest")
def test_beyond_holds_the_inner_neighborhoods(schools):
    seen = []
    result = cb.randomization_test(
        PLAIN,
        schools,
        ring(200, [1, 2, 3]),
        beyond=ring(200, [1]),
        statistic=lambda y, x: seen.append(x) or 0,
        reps=30,
    )
    held = result.focal | np.roll(result.focal, 1)
    assert ((np.ptp(seen, axis=0) == 0) == held).all()
