import warnings

import numpy as np
import pandas as pd
import pytest

import causalbound as cb
from causalbound import _limits
from causalbound.exposures.mapping import build_one
from causalbound.inputs.tables.table import Table
from causalbound.probabilities import routes
from causalbound.probabilities.budget import Budget
from causalbound.probabilities.simulated import bits
from causalbound.probabilities.simulated.batches import Settings
from causalbound.probabilities.simulated.frequencies import SimulatedModel

from ..cases import EXPOSURES, INDEPENDENT, make_case
from ..test_limits import star, units

KNN = cb.knn(6, 3)


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.random((400, 2)), columns=["x", "y"]).sort_values(
        "x", ignore_index=True
    )
    place = data.groupby(data.index // 40).y.rank().astype(int) - 1
    cluster = data.index // 40 * 10 + place // 4
    return data.assign(
        block=data.index // 80,
        cluster=cluster,
        pair=cluster // 2,
        treat=cluster % 2,
        p=0.4 + 0.2 * data.y,
        out=rng.poisson(rng.gamma(2, 1 + 3 * data.x)),
    )


DESIGNS = [
    cb.bernoulli(0.5),
    cb.bernoulli("p"),
    cb.bernoulli(0.5, clusters="cluster"),
    cb.complete(),
    cb.complete(blocks="block"),
    cb.complete(blocks="pair", clusters="cluster"),
    cb.complete(blocks="block", clusters="cluster"),
]


def margin(data, exposure=KNN, method="guarded", **options):
    result = cb.bound("out ~ treat", data, exposure, method=method, **options)
    return result.upper - result.estimate


@pytest.mark.parametrize("design", DESIGNS, ids=repr)
def test_the_routes_agree(trial, design):
    for method in ("guarded", "centered"):
        exact, simulated = (
            margin(trial, method=method, design=design, probabilities=p)
            for p in ("exact", "simulated")
        )
        assert simulated == pytest.approx(exact, rel=0.05)
    # A level far above the spread puts the weight on the worst case, and on its positive parts.
    exact, simulated = (
        margin(trial.assign(out=trial.out + 100), design=design, probabilities=p)
        for p in ("exact", "simulated")
    )
    assert simulated == pytest.approx(exact, rel=0.05)
    exact, free = (margin(trial, design=design, probabilities=p) for p in ("exact", "pair-free"))
    # In pairs the exact route has a cushion of its own, for units that are never exposed together.
    assert exact < free < 4 * exact or "pair" in repr(design)


@pytest.mark.parametrize("design", DESIGNS[:5], ids=repr)
def test_pairs_among_the_exposed_alone_give_the_same(trial, design, monkeypatch):
    whole = cb.bound("out ~ treat", trial, KNN, design=design, method="guarded")
    monkeypatch.setattr(routes, "SMALL", 0)
    monkeypatch.setattr("causalbound.probabilities.dependence._SCREENED", 40)
    screened = cb.bound("out ~ treat", trial, KNN, design=design, method="guarded")
    assert screened.bse.iloc[0] == pytest.approx(whole.bse.iloc[0], rel=1e-9)
    assert 0.999 * whole.allowance <= screened.allowance < 1.3 * whole.allowance


@pytest.mark.parametrize("design", INDEPENDENT)
@pytest.mark.parametrize("exposure", EXPOSURES)
@pytest.mark.allows("aside", "no_bound")
@pytest.mark.slow
def test_the_pair_free_variance_is_that_of_the_dense_covariance(exposure, design):
    case = make_case(exposure, design, 4, 12)
    z, P, y = case.z() == 1, case.P(), case.data.out.to_numpy()
    result = cb.bound(
        "out ~ treat",
        case.data,
        case.exposure,
        design=case.design,
        method="guarded",
        probabilities="pair-free",
        draws=200_000,
    )
    np.testing.assert_allclose(result.exposure_prob, np.diag(P), atol=0.005)
    if result.n_set_aside == 0 and result.bse.notna().all():
        pi = np.diag(P)[z]
        a = 1 / pi / (1 / pi).sum()
        u = a * (y[z] - a @ y[z])
        assert result.bse.iloc[0] ** 2 == pytest.approx(
            u @ (P[np.ix_(z, z)] / np.outer(pi, pi) - 1) @ u, rel=0.05, abs=1e-9
        )


@pytest.mark.parametrize("rows", [40, 700])
def test_sums_over_bits(rows, monkeypatch):
    rng = np.random.default_rng(0)
    flags, values = rng.random((rows, 333)) < 0.3, rng.normal(size=(rows, 2))
    matrix = bits.BitMatrix(bits.pack(flags), 333, 5)
    np.testing.assert_allclose(matrix.covariance(values), np.cov(flags, ddof=0) @ values)
    np.testing.assert_allclose(
        matrix.covariance(values[:, 0], fresh=True),
        np.cov(np.delete(flags, 5, 1), ddof=0) @ values[:, 0],
    )
    monkeypatch.delattr(np, "bitwise_count", raising=False)
    assert (
        matrix.together(np.arange(9), np.arange(1, 10)) == (flags[:9] & flags[1:10]).sum(1)
    ).all()


@pytest.mark.parametrize("route", ["simulated", "pair-free"])
def test_the_seed_alone_decides(trial, route, monkeypatch):
    options = {"design": DESIGNS[4], "probabilities": route, "draws": 3000}
    found = set()
    for threads, n_jobs in (("1", None), ("3", None), ("2", 2)):
        monkeypatch.setenv("CAUSALBOUND_THREADS", threads)
        found.add(margin(trial, n_jobs=n_jobs, **options))
    assert len(found) == 1
    assert margin(trial, rng=1, **options) not in found
    result = cb.bound("out ~ treat", trial, KNN, **options)
    assert result.method == "guarded"
    assert route in result.probabilities
    assert "3,000 draws" in " ".join(str(result.summary()).split())


@pytest.mark.parametrize(
    ("n", "make", "design", "route"),
    [
        (60_000, lambda n: cb.network(star(n), 2), cb.bernoulli(0.5), "pair-free"),
        (30_000, lambda n: KNN, cb.complete(blocks="block"), "simulated"),
        (20_000, lambda n: None, "draws", "pair-free"),
    ],
)
@pytest.mark.slow
def test_where_the_default_is_past_a_limit_guarded_steps_in(n, make, design, route):
    data = units(n)
    data.loc[0, "treat"] = True
    if design == "draws":
        design = cb.from_draws(np.random.default_rng(1).random((n, 500)) < 0.5)
    result = cb.bound("out ~ treat", data, make(n), design=design)
    assert result.method == "guarded"
    assert result.probabilities.startswith(route)
    assert any('Used method="guarded"' in note for note in result.notes)
    assert result.estimate == pytest.approx(5, abs=0.1)
    assert result.upper > result.estimate + 0.01


def test_a_slow_calculation_warns_before_it_starts(trial, monkeypatch):
    monkeypatch.setattr(_limits, "SLOW_STEPS", 1000)
    monkeypatch.setattr("causalbound.probabilities.pairs.dependent_pairs.OverlapPairs.map", None)
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(cb.CausalBoundWarning, match=r"half a minute.*guarded"),
    ):
        cb.bound("out ~ treat", trial, KNN)


def test_a_simulated_contrast_is_no_narrower(trial, monkeypatch):
    def fit():
        return cb.contrast(
            "I(out > 4) ~ treat", trial, KNN, design=DESIGNS[4], subset=trial.y > 0.3
        )

    exact = fit()
    monkeypatch.setattr(_limits, "PAIRS", 0)
    monkeypatch.setattr(_limits, "PAIRS_PER_UNIT", 0)
    simulated = fit()
    assert "simulated, from" in str(simulated.summary())
    assert simulated.estimate == pytest.approx(exact.estimate, abs=0.005)
    assert exact.bse.iloc[0] < simulated.bse.iloc[0] < 1.2 * exact.bse.iloc[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "choi", "probabilities": "simulated"}, 'Pass method="guarded"'),
        ({"method": "centered", "probabilities": "pair-free"}, 'Pass method="guarded"'),
        ({"probabilities": "exact", "draws": 5000}, "Leave it out"),
        ({"draws": 5}, "too few"),
        ({"rng": "seed"}, "rng must be"),
        ({"probabilities": "exact", "design": cb.from_draws(np.eye(400))}, "Only bernoulli"),
    ],
)
def test_bad_settings(trial, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cb.bound("out ~ treat", trial, **options)


@pytest.mark.allows("aside", "few_draws", "no_bound", "unlikely")
def test_the_real_assignment_is_among_the_draws(trial):
    everyone = cb.bound(
        "out ~ treat",
        trial.assign(treat=trial.x < 0.5),
        cb.knn(30),
        probabilities="simulated",
        draws=100,
    )
    assert everyone.n_exposed > 100
    assert (everyone.exposure_prob == everyone.exposed / 100).all()


@pytest.mark.parametrize(
    ("exposure", "design"),
    [
        (None, DESIGNS[5]),
        (cb.knn(3, rule=lambda x: x.sum(axis=1) == 1 + 2 * x[:, 0]), DESIGNS[0]),
        (cb.knn(2, rule=lambda x: x[:, 0] > x[:, 1]), DESIGNS[0]),
    ],
)
@pytest.mark.allows("unlikely")
def test_pairs_that_are_never_seen_together_always_count(trial, exposure, design, monkeypatch):
    def error(**options):
        return cb.bound(
            "out ~ treat", trial, exposure, design=design, method="guarded", **options
        ).bse.iloc[0]

    whole = error()
    monkeypatch.setattr(routes, "SMALL", 0)
    assert error() == pytest.approx(whole, rel=1e-9)

    def refuse(*_):
        raise routes.TooLarge

    # As on data too large for any but the overlapping pairs.
    overlapping = SimulatedModel.overlapping
    monkeypatch.setattr(SimulatedModel, "joint", refuse)
    monkeypatch.setattr(
        SimulatedModel,
        "overlapping",
        lambda self, group, *rest: (
            refuse()
            if group is not None and group is self.mechanism.block
            else overlapping(self, group, *rest)
        ),
    )
    assert error(probabilities="simulated") == pytest.approx(whole, rel=0.03)


@pytest.mark.parametrize("exposure", [KNN, cb.radius(0.08, share=0.6), cb.knn(3)], ids=repr)
@pytest.mark.parametrize("design", DESIGNS[:3], ids=repr)
def test_the_ceilings_and_the_screen_err_toward_larger_loads(trial, exposure, design, monkeypatch):
    mapping, treated = build_one(exposure, Table(trial)), trial.treat.to_numpy() == 1
    mechanism = design._observe(Table(trial), treated).mechanism
    problem = routes.Problem(
        mapping.neighborhoods,
        mapping.rule,
        mechanism,
        treated,
        Settings.checked("auto", None, 0, 1),
    )
    whole, values = (
        routes.quickest(problem, lambda prob: prob > 0, Budget()),
        trial.out.to_numpy() + 1.0,
    )
    loads = whole.loads(values)
    assert np.quantile(whole.influence.times(values) / loads, 0.05) > 0.999
    monkeypatch.setattr("causalbound.probabilities.dependence._SCREENED", 40)
    assert np.quantile(whole._screened(values, whole.model.joint) / loads, 0.1) > 0.999


def test_pair_free_loads_find_dependence_that_only_the_draws_show():
    village, rng = np.arange(300) // 15, np.random.default_rng(0)
    draws = rng.random((300, 3000)) < rng.choice([0.05, 0.95], (20, 3000))[village]
    data = {"treat": draws[:, 0], "out": rng.poisson(np.where(draws[:, 0], 3, 9))}
    pairs, free = (
        cb.bound(
            "out ~ treat", data, design=cb.from_draws(draws), method="guarded", probabilities=p
        )
        for p in ("auto", "pair-free")
    )
    assert free.allowance > 0.8 * pairs.allowance
