"""``cov_params`` and ``t_test``."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import causalbound as cb

from ..cases import assert_covers

pytestmark = pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
NUMBERS = ["estimate", "std_error", "lower", "upper", "pvalue", "df"]
COIN, EACH = cb.bernoulli(0.5), cb.bernoulli("p")


def chances(n):
    """One member of each household cannot be treated."""
    return np.resize([0, 0.5, 0.5], n)


def households(design, n=900, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.random((n, 2)), columns=["x", "y"])
    data = data.assign(home=data.index // 3, village=data.index // 15, zone=data.index // 180)
    data = data.join(cb.assign(data, design, rng=rng)).assign(before=rng.gamma(2, size=n))
    level = rng.normal(size=n)[data.village] + data.before + rng.normal(size=n)
    return data.assign(out=level - data.treat, took=data.treat * (rng.random(n) < 0.7))


STUDIES = {
    "map": (cb.knn(4, 3), COIN, "", {}),
    "adjusted": (cb.knn(4, 3), cb.complete(blocks="zone", share=0.5), "+ before", {}),
    "shared slopes": (cb.knn(4, 3), COIN, "+ C(village)", {}),
    "totals": (cb.groups("home", 2), COIN, "", {"method": "ht"}),
    "pair-free": (cb.knn(4, 3), COIN, "", {"probabilities": "pair-free", "weights": "before"}),
    "two stages": (None, cb.two_stage("village", [0.2, 0.8]), "", {}),
    "in blocks": (None, cb.two_stage("village", [0.2, 0.8], blocks="zone"), "", {}),
}


@pytest.mark.parametrize("study", STUDIES)
def test_a_sum_that_is_a_comparison_has_its_numbers(study):
    exposure, design, covariates, options = STUDIES[study]
    data = households(design)
    fit = cb.effects(f"out ~ treat {covariates}", data, exposure, design=design, **options)
    rows, matrix = fit.to_frame().set_index("term"), fit.cov_params()
    assert_allclose(np.diag(matrix), fit.bse**2)
    assert np.linalg.eigvalsh(matrix).min() > -1e-12
    high = fit.means.index[1][1]
    for text, wanted in {
        "total - direct": rows.loc["spillover on treated"],
        "spillover on treated": rows.loc["spillover on treated"],
        "total = spillover": fit.compare((1, high), (0, high)),
    }.items():
        found = fit.t_test(text)[NUMBERS].astype(float)
        assert_allclose(found, wanted[NUMBERS].astype(float), rtol=1e-6, err_msg=text)


def test_it_is_the_clustered_covariance_of_a_regression_on_the_levels():
    data = households(COIN, n=3000)
    fit = cb.effects("out ~ treat", data, cb.groups("home", 2), design=COIN)
    data["level"] = fit.levels.treated + 2 * (fit.levels.neighborhood == "high")
    peer = smf.ols("out ~ C(level)", data).fit(cov_type="cluster", cov_kwds={"groups": data.home})
    rows = ["direct", "spillover", "total"]
    found, wanted = fit.cov_params().loc[rows, rows].to_numpy(), peer.cov_params().iloc[1:, 1:]
    assert_allclose(np.diag(found), np.diag(wanted), rtol=0.02)
    assert_allclose(found[2], wanted.iloc[2], rtol=0.02)
    # These two levels share households, and no variance is taken below the one that ignores that.
    assert found[0, 1] < wanted.iloc[0, 1]
    found = fit.t_test("2 * total - direct = -1.2")
    wanted = peer.t_test(([0, -1, 0, 2], [-1.2]))
    assert found.estimate == pytest.approx(wanted.effect[0])
    assert found.pvalue == pytest.approx(wanted.pvalue, abs=0.01)


def test_it_is_the_covariance_over_draws_with_compliers_and_unequal_reach():
    data, rng, found, matrices = households(COIN, n=600), np.random.default_rng(1), [], []
    data["p"], complies = chances(600), rng.random(600) < 0.7
    for _ in range(250):
        treat = rng.random(600) < data.p
        drawn = data.assign(treat=treat, took=treat & complies, z=data.before - treat * complies)
        fit = cb.effects("z ~ treat", drawn, cb.groups("home", 2), design=EACH, received="took")
        found.append(fit.params)
        matrices += [fit.cov_params()] if len(matrices) < 20 else []
    mean = np.mean(matrices, axis=0)
    correlation = mean / np.sqrt(np.outer(np.diag(mean), np.diag(mean)))
    # Three simulation errors of a correlation near 0.
    assert_allclose(correlation, np.corrcoef(found, rowvar=False), atol=3 / 250**0.5)


@pytest.mark.slow
def test_an_interaction_covers_in_a_small_trial():
    design = cb.two_stage("village", [0.3, 0.7])
    data, covered = households(design, n=180).drop(columns=["treat", "saturation"]), 0
    for seed in range(300):
        drawn = data.join(cb.assign(data, design, rng=seed))
        fit = cb.effects("out ~ treat + before", drawn, design=design)
        found = fit.t_test("total - direct - spillover")
        covered += found.lower <= 0 <= found.upper
    assert_covers(covered, 300)


def test_subgroups_and_their_difference_have_it_too():
    data = households(COIN).assign(side=lambda d: np.where(d.x < 0.5, "west", "east"))
    fits = cb.effects("out ~ treat", data, cb.knn(4, 3), design=COIN, by="side")
    for fit in fits.values():
        wanted = fit.bse["spillover on treated"]
        assert fit.t_test("total - direct").std_error == pytest.approx(wanted)
    with pytest.raises(ValueError, match="Pick one"):
        fits.cov_params()


def test_dask_gives_what_memory_does():
    dd = pytest.importorskip("dask.dataframe")
    data = households(COIN)
    data["home"] = np.where(data.index < 150, -1 - data.index // 12, data.home)
    given = {"exposure": cb.groups("home", 2), "design": COIN, "probabilities": "pair-free"}
    spread, local = (
        cb.effects("out ~ treat + before", each, **given)
        for each in (dd.from_pandas(data, 3), data)
    )
    assert_allclose(spread.cov_params(), local.cov_params(), rtol=1e-7)
    assert spread.t_test("total - direct").df == pytest.approx(local.t_test("total - direct").df)
    assert str(spread.table()) == str(local.table())


def test_labels_with_numbers_are_read_whole():
    fit = cb.effects("out ~ treat", households(COIN), cb.knn(5), design=COIN, counts=[2, 3])
    found = fit.t_test("spillover at 3 - 2*`spillover at 2`").estimate
    assert found == pytest.approx(fit.params["spillover at 3"] - 2 * fit.params["spillover at 2"])


def test_rows_about_different_units_get_a_warning():
    data = households(COIN)
    data = data.assign(p=chances(900), treat=data.treat * (chances(900) > 0))
    fit = cb.effects("out ~ treat", data, cb.groups("home", 2), design=EACH)
    with pytest.warns(cb.CausalBoundWarning, match="from 600 to 900"):
        fit.t_test("total - spillover")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("totl - direct", "Could not read"),
        ("total * direct", "Could not read"),
        ("total, direct", "one sum"),
        ("total - total", "Could not read"),
        ("spillover at 2", "Could not read"),
        ("total - direct - spillover on treated", "rows cancel"),
        ("complier - direct", "'complier' has none"),
    ],
)
def test_refusals(text, words):
    fit = cb.effects("out ~ treat", households(COIN), cb.knn(4, 3), design=COIN, received="took")
    with pytest.raises(ValueError, match=words):
        fit.t_test(text)


def test_a_range_has_no_covariance():
    data = households(COIN).assign(out=lambda d: d.out.where(d.x > 0.05))
    fit = cb.effects("out ~ treat", data, cb.knn(4, 3), design=COIN, missing="trim")
    assert fit.cov_params().isna().all(axis=None)
    with pytest.raises(ValueError, match="has none"):
        fit.t_test("total - direct")
