import numpy as np
import pandas as pd
import pytest
from scipy import stats

import causalbound as cb
from causalbound.contrasts import margins

from .. import reference
from ..cases import assert_covers, half_grid, make_case

FACEBOOK = {
    "clicked": [1, 0, 1, 0],
    "shown": [1, 1, 0, 0],
    "n": [12_000_000, 48_000_000, 109_000, 502_000],
}


def test_the_facebook_counts():
    result = cb.contrast("clicked ~ shown", FACEBOOK, freq_weights="n")
    assert [
        round(100 * v, k) for v, k in [(result.estimate, 3), (result.lower, 2), (result.upper, 2)]
    ] == [2.160, 2.03, 2.29]
    assert (result.nobs, result.n_exposed, result.notes) == (60_611_000, 60_000_000, [])
    text = " ".join(str(result.summary()).split())
    assert "60,000,000 of 60,611,000" in text
    assert "does not show" in text


@pytest.mark.parametrize("method", ["normal", "exact"])
def test_counts_equal_their_expanded_rows(method):
    counts = pd.DataFrame(FACEBOOK).assign(n=[30, 20, 0, 45])
    rows = counts.loc[counts.index.repeat(counts.n)]
    short, long = (
        cb.contrast("clicked ~ shown", counts, freq_weights="n", method=method),
        cb.contrast("clicked ~ shown", rows, method=method),
    )
    pd.testing.assert_frame_equal(short.to_frame(), long.to_frame())


def test_one_sided_intervals_and_limits(schools):
    half = (
        100
        * stats.norm.ppf(0.95)
        / 2
        * np.sqrt(200 / (schools.treat.sum() * (200 - schools.treat.sum())))
    )
    gap = schools.groupby("treat").infections.mean().diff().iloc[1]
    greater, less = (
        cb.contrast("infections ~ treat", schools, limits=(-20, 80), alternative=a)
        for a in ("greater", "less")
    )
    assert (greater.lower, greater.upper) == (pytest.approx(gap - half), np.inf)
    assert (less.lower, less.upper) == (-np.inf, pytest.approx(gap + half))
    assert less.conf_int(0.1).iloc[0, 1] < less.upper


@pytest.mark.parametrize(("exposure", "design"), half_grid(0))
@pytest.mark.allows("few_draws", "very_few", "whole_range")
def test_lanczos_equals_the_dense_eigenvalue(exposure, design):
    for seed in range(3):
        case = make_case(exposure, design, seed, 12)
        P = case.P()
        pi = np.diag(P)
        used = (pi > 0) & (pi < 1 - 1e-12)
        z, y, pi = case.z()[used] == 1, case.data.out.to_numpy()[used], pi[used]
        options = {"exposure": case.exposure, "design": case.design, "limits": (0, 100)}
        if z.all() or not z.any():
            with pytest.raises(ValueError, match="no contrast"):
                cb.contrast("out ~ treat", case.data, **options)
            continue
        result = cb.contrast("out ~ treat", case.data, **options)
        gap = np.average(y[z], weights=1 / pi[z]) - np.average(y[~z], weights=1 / (1 - pi[~z]))
        assert result.estimate == pytest.approx(gap)
        if exposure != "own" or design not in ("one_p", "complete"):
            assert result.bse.iloc[0] == pytest.approx(
                100 * reference.contrast_se(P[np.ix_(used, used)]), rel=1e-9, abs=1e-6
            )


def test_lanczos_on_a_ring_whose_top_eigenvalues_crowd_together():
    n = 30_000
    edges = pd.DataFrame({"a": np.arange(n), "b": (np.arange(n) + 1) % n})
    data = {"treat": np.random.default_rng(0).random(n) < 0.5, "out": np.zeros(n)}
    result = cb.contrast(
        "out ~ treat", data, cb.network(edges, directed=True), design=cb.bernoulli(0.5)
    )
    top = (3 / 16 + 2 / 16 * np.cos(2 * np.pi / n)) / (3 / 16) ** 2
    assert 1 - 1e-9 <= result.bse.iloc[0] / np.sqrt(top / (4 * n)) <= 1 + 1e-5


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize(("n", "treated"), [(6, 3), (11, 4), (14, 7), (13, 1)])
@pytest.mark.parametrize("alpha", [0.05, 0.2])
@pytest.mark.allows("whole_range")
def test_the_exact_interval_covers_at_every_number_of_ones_and_is_tight(
    n, treated, alternative, alpha
):
    first = np.arange(n) < treated
    result = cb.contrast(
        "out ~ treat",
        {"out": np.zeros(n), "treat": first},
        method="exact",
        alternative=alternative,
        alpha=alpha,
    )
    x = reference.assignments(first)[0]
    worst = tighter = 0
    for ones in range(n + 1):
        error = x[:, :ones].sum(axis=1) / treated - (1 - x[:, :ones]).sum(axis=1) / (n - treated)
        worst = max(
            worst, np.mean((-error < result.lower - 1e-12) | (-error > result.upper + 1e-12))
        )
        tighter = max(
            tighter, np.mean((-error < result.lower + 1e-9) | (-error > result.upper - 1e-9))
        )
    assert worst <= alpha + 1e-12 < tighter


def test_the_exact_interval_nears_the_normal_one():
    counts = pd.DataFrame(FACEBOOK).assign(n=[900, 1100, 1000, 2000])
    exact, normal = (
        cb.contrast("clicked ~ shown", counts, freq_weights="n", method=m)
        for m in ("exact", "normal")
    )
    assert exact.upper - exact.estimate == pytest.approx(normal.upper - normal.estimate, rel=0.03)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("exposure", [None, cb.knn(4, 2)], ids=repr)
@pytest.mark.slow
def test_covers_under_global_interference(schools, exposure, sign, monkeypatch):
    known, find = [], margins.top_eigenvalue

    def once(*arguments, **options):
        """It depends on the design alone."""
        known[:] = known or [find(*arguments, **options)]
        return known[0]

    monkeypatch.setattr(margins, "top_eigenvalue", once)
    rng, reps, covered = np.random.default_rng(1), 300, 0
    control = (schools.lat > schools.lat.median()).to_numpy() * 1
    for _ in range(reps):
        treated = rng.random(200) < 0.5
        swayed = rng.random(200) < treated.mean() * (0.3 + 0.5 * treated)
        data = schools.assign(treat=treated, out=np.where(swayed, sign > 0, control))
        result = cb.contrast("out ~ treat", data, exposure, design=cb.bernoulli(0.5))
        z = result.exposed.to_numpy()
        truth = result.estimate - (control[z].mean() - control[~z].mean())
        covered += result.lower <= truth <= result.upper
    assert_covers(covered, reps)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("infections ~ treat", {}, r"'infections' is not 0 or 1 in rows 0, .*limits="),
        ("infections ~ treat", {"limits": (0, 10)}, "outside limits"),
        ("infections ~ treat", {"limits": (5, 5)}, "lo below hi"),
        ("infections ~ treat", {"limits": (0, 99), "method": "exact"}, "only be 0 or 1"),
        ("sick ~ treat + baseline", {}, "no covariates"),
        ("sick ~ treat", {"method": "exact", "exposure": cb.knn(3)}, "equally likely"),
        (
            "sick ~ treat",
            {"method": "exact", "design": cb.complete(blocks="sick")},
            "equally likely",
        ),
        ("sick ~ treat", {"freq_weights": "enrolled", "exposure": cb.knn(3)}, "row for each unit"),
        ("sick ~ treat", {"freq_weights": "lat"}, "whole number"),
        ("sick ~ treat", {"freq_weights": "treat"}, "one arm only"),
        ("sick ~ treat", {"freq_weights": "enrolled", "method": "exact"}, "limit of 50,000"),
        ("sick ~ treat", {"alternative": "bigger"}, "not one of"),
    ],
)
def test_refusals(schools, formula, options, message):
    with pytest.raises(ValueError, match=message):
        cb.contrast(formula, schools.assign(sick=schools.infections > 10), **options)


@pytest.mark.parametrize("exposure", [None, cb.knn(4, 2)], ids=repr)
def test_a_subset_is_all_that_is_compared(schools, exposure):
    inside = schools.enrolled > 400
    result = cb.contrast(
        "I(infections > 9) ~ treat", schools, exposure, design=cb.bernoulli(0.5), subset=inside
    )
    means = (schools.infections > 9)[inside].groupby(result.exposed).mean()
    assert result.estimate == pytest.approx(means[True] - means[False])
    assert (result.nobs, result.n_exposed) == (inside.sum(), result.exposed[inside].sum())
