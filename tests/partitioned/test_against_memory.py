"""A fit on partitions gives what the in-memory one does."""

import numpy as np
import pandas as pd
import pytest

import causalbound as cb
from causalbound.partitioned import sums
from causalbound.partitioned.coins import CoinTable
from causalbound.partitioned.reading.ids import TEXT, hashed
from causalbound.probabilities import routes
from causalbound.probabilities.budget import Budget
from causalbound.probabilities.events import digest
from causalbound.probabilities.simulated import batches
from causalbound.runtime.seeds import Seed

from .worlds import cut, experiment, quietly, shrink

DRAWS = 256
RISES = {"direction": "increase"}


def same_draws(monkeypatch, keys):
    """Make the in-memory pair-free route use the partitions' coins, for cells with these keys by
    row, and exact chances."""
    exposure_bits, simulated_model = routes.exposure_bits, routes.simulated_model

    def sample(job, draws):
        table = CoinTable(Seed.of(0), float(job.mechanism.p[0]), DRAWS)
        by_cell = np.empty(len(job.mechanism.p), np.uint64)
        by_cell[job.mechanism.cell] = keys
        words = table.words[table.picks(by_cell)].view(np.uint8)
        return np.unpackbits(words, axis=1)[:, draws].astype(bool)

    def with_exact_chances(problem, most):
        model = simulated_model(problem, most)
        given = problem.neighborhoods, problem.rule, problem.mechanism
        model.prob = routes.exact_model(*given, Budget()).prob
        return model

    monkeypatch.setattr(batches.ExposureSampler, "_sample", sample)
    monkeypatch.setattr(routes, "simulated_model", with_exact_chances)
    monkeypatch.setattr(
        routes, "exposure_bits", lambda *given: exposure_bits(*given[:3], None, *given[4:])
    )


def exposure_of(kind, edges, rule):
    if kind == "none":
        return None
    if kind == "groups":
        return cb.groups("home", **rule)
    return cb.network(edges, id="user", directed=kind == "directed", **rule)


def setting(clustered, p=0.4):
    users, edges = experiment(p=p, clustered=clustered)
    return users, edges, cb.bernoulli(p, clusters="village" if clustered else None)


BOUNDS = {
    "boxed": ("sick ~ treat + before", "network", {"share": 0.6}, False, {"subset": "active"}),
    "no cap": ("spend ~ treat + I(before**4) + dose", "directed", {"share": 1}, False, RISES),
    "joint": ("spend ~ treat + before", "network", {"dmin": 3}, True, {"target": "effect"} | RISES),
    "two margins": (
        "bought ~ treat",
        "groups",
        {"share": 0.7},
        False,
        {"target": "effect"} | RISES,
    ),
    "spoiled by its cap": ("spend ~ treat", "groups", {"dmin": 2}, True, {"cap": "limit"} | RISES),
    "control": ("sick ~ treat + age:before + arm", "none", {}, False, {"target": "control"}),
    "against monotonicity": ("spend ~ treat", "none", {}, True, {"subset": "active"}),
    "against the neighbors": ("I(-sick) ~ treat + age", "network", {"share": 0.5}, True, {}),
    "negative weights": ("sick ~ treat + dose", "directed", {"share": 0.5}, False, {}),
}


@pytest.mark.parametrize("case", BOUNDS)
def test_with_the_same_draws_a_bound_is_the_same(case, monkeypatch):
    formula, kind, rule, clustered, options = BOUNDS[case]
    users, edges, design = setting(clustered)
    options = options | {"design": design, "method": "guarded", "draws": DRAWS}
    shrink(monkeypatch, 7000)
    monkeypatch.setattr(sums, "_STEPS", 2**45)
    found = quietly(
        cb.bound, formula, cut(users, 2), exposure_of(kind, cut(edges, 1), rule), **options
    )
    keys = hashed(users.user) if kind in ("network", "directed") else digest(np.arange(len(users)))
    same_draws(monkeypatch, hashed(users.village.astype(TEXT)) if clustered else keys)
    exposure = exposure_of(kind, edges, rule)
    wanted = quietly(cb.bound, formula, users, exposure, probabilities="pair-free", **options)
    assert found.estimate == pytest.approx(wanted.estimate, rel=1e-11)
    assert found.bse.iloc[0] == pytest.approx(wanted.bse.iloc[0], rel=1e-9)
    for alpha in (0.05, 0.001):
        assert found.conf_int(alpha).values == pytest.approx(wanted.conf_int(alpha).values, 1e-9)
    assert found.allowance == pytest.approx(wanted.allowance, rel=1e-9)
    pd.testing.assert_frame_equal(found.monotonicity, wanted.monotonicity, rtol=1e-8, atol=0)
    assert found.summary().as_text() == wanted.summary().as_text()


EFFECTS = {
    "network": ("spend ~ treat + before", "network", {"share": 0.5}, False, {"subset": "active"}),
    "clusters": ("spend ~ treat", "directed", {"dmin": 2}, True, {}),
    "groups": ("sick ~ treat", "groups", {}, False, {"counts": [1, 3], "method": "ht"}),
    "long tail": ("I(spend**4) ~ treat + age", "none", {}, True, {}),
}


@pytest.mark.parametrize("case", EFFECTS)
def test_effects_are_the_same(case, monkeypatch):
    formula, kind, rule, clustered, options = EFFECTS[case]
    users, edges, design = setting(clustered)
    options = options | {"design": design, "probabilities": "pair-free"}
    shrink(monkeypatch, 7000)
    found = quietly(
        cb.effects, formula, cut(users, 2), exposure_of(kind, cut(edges, 1), rule), **options
    )
    wanted = quietly(cb.effects, formula, users, exposure_of(kind, edges, rule), **options)
    for table in (lambda r: r.to_frame().drop(columns="notes"), lambda r: r.comparable_means):
        pd.testing.assert_frame_equal(table(found), table(wanted), rtol=1e-8, atol=0)
    pd.testing.assert_frame_equal(found.means, wanted.means, rtol=1e-8, atol=0)
    ours, theirs = ([n for n in r.notes if "pair-free" not in n] for r in (found, wanted))
    assert ours == theirs
