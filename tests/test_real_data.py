"""Real experiments. They are not distributed with the project, so these skip without them."""

import numpy as np
import pytest

import causalbound as cb

from . import reference


@pytest.mark.parametrize(
    ("dmin", "d", "low", "high"),
    [(1, 1, 6.8785, 6.8795), (2, 3, 5.8, 6.3), (3, 6, 5.0, 5.9), (4, 10, 6.9, 7.5)],
)
@pytest.mark.allows("missed")
def test_worms(real, dmin, d, low, high):
    result = cb.bound(
        "infections ~ treat", real("worms"), cb.knn(d, dmin), design=cb.bernoulli(0.5)
    )
    assert low <= result.upper <= high
    assert result.condition_met


@pytest.mark.allows("unlikely")  # Friends in these data share an arm more often than by chance.
def test_insurance(real):
    units, edges = real("insurance_units"), real("insurance_edges")
    units["p"] = np.where(units.peer_only, 1, 0.5)
    exposure = cb.network(edges, dmin=3, id="id", directed=True)
    result = cb.bound(
        "takeup_survey ~ intensive",
        units,
        exposure,
        design=cb.bernoulli("p"),
        direction="increase",
        subset=units.peer_only == 0,
    )
    friends = (
        edges[edges.source != edges.target]
        .drop_duplicates()
        .merge(units, left_on="target", right_on="id")
    )
    friends = (
        friends.groupby("source")
        .intensive.agg(["sum", "size"])
        .reindex(units.id, fill_value=0)
        .to_numpy()
    )
    assert list(result.exposed) == list(
        (units.intensive == 1) & (friends[:, 0] >= np.minimum(2, friends[:, 1]))
    )
    assert result.nobs == 4777 - 191
    assert result.observed_mean < result.lower < result.estimate < result.upper == 1


@pytest.mark.allows("missed")
def test_eelworms(real):
    plots = real("eelworms")
    result = cb.bound(
        "final ~ treated + initial",
        plots,
        cb.knn(5, 3, coords=["row", "col"]),
        design=cb.complete(blocks="block"),
    )
    rng, hoods = np.random.default_rng(0), reference.nearest(plots[["row", "col"]], 5)
    draws = np.empty((40_000, 48))
    for rows in plots.groupby("block").indices.values():
        draws[:, rows] = rng.permuted(np.tile(plots.treated[rows], (40_000, 1)), axis=1)
    np.testing.assert_allclose(
        result.exposure_prob, reference.exposed(hoods, draws, 3).mean(axis=0), atol=0.01
    )
    assert result.estimate < result.upper < result.observed_mean


def test_the_shipped_data_are_the_published_files(real):
    assert cb.datasets.worms().equals(real("worms"))
    assert cb.datasets.eelworms().equals(real("eelworms"))


def test_growth_scores_need_no_cap(real):
    children = real("wash").query("arm in ['Nutrition', 'Control']")
    with pytest.warns(cb.CausalBoundWarning, match="Dropped"):
        result = cb.bound(
            'laz ~ I(arm == "Nutrition")',
            children,
            design=cb.complete(blocks="block", clusters="cluster"),
            direction="increase",
            target="effect",
            missing="drop",
        )
    # The trial's own paired analysis has 0.2526, with a 95% interval of 0.147 to 0.358.
    assert result.estimate == pytest.approx(0.2526, abs=0.02)
    assert result.bse.iloc[0] == pytest.approx(0.054, abs=0.003)
    assert 0.12 < result.lower < 0.17
    assert result.parts["treated"].lower > result.observed_mean + 0.03


@pytest.mark.allows("missed")
def test_forests(real):
    villages = real("forests")
    result = cb.bound(
        "loss_pixels ~ treated", villages, cb.radius(5, share=0.5), design=cb.complete()
    )
    hoods = reference.from_matrix(reference.great_circle(villages) <= 5)
    assert list(result.exposed) == list(reference.exposed(hoods, villages.treated, share=0.5)[0])
    assert "60 of 121" in str(result.summary())
    assert 0 < result.estimate < result.upper


def test_voters(real):
    voters = real("voters")
    options = {"design": cb.complete(clusters="household"), "direction": "increase"}
    result = cb.bound("voted02p ~ I(treatment == 1)", voters, cb.groups("household"), **options)
    homes = voters.groupby("household")[["voted02p", "treatment"]].mean()
    canvassed = homes.voted02p[homes.treatment == 1]
    assert result.estimate == pytest.approx(canvassed.mean())
    centered = cb.bound("voted02p ~ I(treatment == 1)", voters, method="centered", **options)
    assert centered.bse.iloc[0] == pytest.approx(
        canvassed.sem() * np.sqrt(1 - len(canvassed) / len(homes)), rel=1e-6
    )
