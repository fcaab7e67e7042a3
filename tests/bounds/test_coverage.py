"""Seeded simulations, judged by a binomial test. Most have no effect, which leaves no slack."""

import numpy as np
import pandas as pd
import pytest

import causalbound as cb

from ..cases import assert_covers

N = 300


@pytest.fixture(scope="module")
def world():
    rng = np.random.default_rng(0)
    x, y, risk = np.sort(rng.random(N)), rng.random(N), rng.gamma(1, 6, N)
    unit = np.arange(N)
    return pd.DataFrame(
        {
            "x": x,
            "y": y,
            "treat": unit // 2 % 2,
            "block": unit // 60,
            "cluster": unit // 2,
            "pair": unit // 4 * 2 + unit % 2,
            "p": np.where(y > 0.5, 0.65, 0.4),
            "poisson": rng.poisson(6, N),
            "skewed": rng.poisson(risk),
            "baseline": rng.poisson(risk),
            "halves": np.where(y > 0.5, 15, 3),
            "binary": rng.random(N) < 0.2,
        }
    )


def run(data, formula, exposure, reps, **options):
    fixed = data[formula.split()[0]].to_numpy(float)
    result = cb.simulate(
        formula, data, exposure, scenarios=lambda treatment, rng: fixed, reps=reps, rng=0, **options
    )
    return result.to_frame().iloc[0]


DESIGNS = [
    cb.bernoulli(0.5),
    cb.bernoulli("p"),
    cb.bernoulli(0.5, clusters="cluster"),
    cb.complete(),
    cb.complete(blocks="block"),
    cb.complete(blocks="pair"),
    cb.complete(clusters="cluster"),
    cb.complete(blocks="block", clusters="cluster"),
    cb.from_draws(
        np.random.default_rng(1).permuted(np.tile(np.arange(N) % 2, (3000, 1)), axis=1).T
    ),
]


@pytest.mark.parametrize("method", ["choi", "centered"])
@pytest.mark.parametrize("design", DESIGNS, ids=repr)
@pytest.mark.allows("unlikely")
def test_each_design(world, design, method):
    row = run(world, "poisson ~ treat", cb.knn(4, 2), 250, design=design, method=method)
    assert row.no_normal_bound == 0
    assert_covers(250 * row.coverage, 250)


@pytest.mark.parametrize("method", ["choi", "centered", "finite"])
@pytest.mark.parametrize("direction", ["decrease", "increase"])
@pytest.mark.parametrize("target", ["treated", "control", "effect"])
def test_each_target_and_direction(world, target, direction, method):
    reps = 30 if method == "finite" else 150
    result = cb.simulate(
        "poisson ~ treat",
        world,
        cb.radius(0.07, share=0.5),
        scenarios=["no_effect", "exposure_model"],
        design=cb.bernoulli(0.45),
        target=target,
        direction=direction,
        method=method,
        cap=20,
        reps=reps,
        rng=0,
    ).to_frame()
    assert not result.monotonicity_broken.any()
    assert_covers(reps * result.coverage.min(), reps)


@pytest.mark.parametrize(
    "formula",
    [
        "poisson ~ treat",
        "skewed ~ treat",
        "skewed ~ treat + baseline",
        "halves ~ treat",
        "binary ~ treat",
    ],
)
@pytest.mark.slow
def test_centered_covers_at_least_94_percent(world, formula):
    assert (
        run(
            world, formula, cb.knn(6, 3), 2000, design=cb.bernoulli(0.5), method="centered"
        ).coverage
        >= 0.94
    )


def test_centered_is_under_half_as_wide_on_counts(world):
    choi, centered = (
        run(world, "poisson ~ treat", cb.knn(6, 3), 300, method=m).median_margin
        for m in ("choi", "centered")
    )
    assert 0 < centered < choi / 2


@pytest.mark.parametrize("method", ["choi", "centered"])
@pytest.mark.allows("against", "aside", "unlikely")
def test_pairs_mixed_with_large_groups(method):
    group = np.concatenate([np.arange(400) // 2, 200 + np.arange(480) // 12])
    out = np.random.default_rng(0).poisson(np.where(group < 200, 3, 12))
    data = pd.DataFrame({"group": group, "out": out, "treat": np.arange(880) // 2 % 2})
    options = {"design": cb.bernoulli(0.5), "method": method}
    assert cb.bound("out ~ treat", data, cb.groups("group"), **options).n_set_aside == 480
    assert_covers(600 * run(data, "out ~ treat", cb.groups("group"), 600, **options).coverage, 600)


@pytest.mark.parametrize("method", ["choi", "centered"])
@pytest.mark.parametrize("rule", [{}, {"dmin": 3}, {"share": 0.5}], ids=str)
@pytest.mark.slow
def test_a_rural_map_with_one_dense_town(method, rule):
    rng = np.random.default_rng(0)
    place = np.vstack([rng.random((300, 2)), 0.5 + 0.04 * rng.random((60, 2))])
    out = rng.poisson(np.where(np.arange(360) < 300, 4, 12))
    data = pd.DataFrame(
        {"x": place[:, 0], "y": place[:, 1], "out": out, "treat": np.arange(360) % 2}
    )
    assert_covers(
        600 * run(data, "out ~ treat", cb.radius(0.04, **rule), 600, method=method).coverage, 600
    )


@pytest.mark.parametrize("method", ["choi", "centered"])
@pytest.mark.parametrize("clump", ["cluster", "hub"])
@pytest.mark.allows("unlikely")
def test_one_clump_that_half_of_all_draws_miss_whole(clump, method):
    """Its units are exposed as often as any, so their probabilities alone do not give it away."""
    group = np.append(np.arange(300) // 2, np.full(60, 150))
    out = np.random.default_rng(0).poisson(np.where(group < 150, 4, 12))
    data = pd.DataFrame({"group": group, "out": out, "treat": group % 2})
    edges = pd.DataFrame({"unit": np.arange(360), "leader": np.searchsorted(group, group)})
    exposure = cb.network(edges, 2) if clump == "hub" else None
    options = {
        "design": cb.bernoulli(0.5, clusters=None if exposure else "group"),
        "method": method,
    }
    assert cb.bound("out ~ treat", data, exposure, **options).n_set_aside == 60
    assert_covers(600 * run(data, "out ~ treat", exposure, 600, **options).coverage, 600)


def test_a_map_of_a_few_towns_warns_when_the_draw_missed_one_that_matters():
    rng, town = np.random.default_rng(0), np.arange(400) // 100
    # The first town falls just short of half treated, so none of it is exposed.
    treat = np.arange(400) % 100 < np.where(town == 0, 48, 52)
    data = {"x": town + 0.01 * rng.random(400), "treat": treat}
    exposure = cb.radius(0.1, share=0.5, coords="x")
    with pytest.warns(cb.CausalBoundWarning, match="may have missed"):
        cb.bound("out ~ treat", data | {"out": rng.poisson(np.where(town == 0, 20, 5))}, exposure)
