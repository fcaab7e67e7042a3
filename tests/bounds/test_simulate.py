import pickle
import warnings

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import causalbound as cb

FORMULA = "infections ~ treat"


@pytest.mark.parametrize("method", ["choi", "centered", "finite"])
@pytest.mark.allows("missed")
def test_each_draw_is_what_bound_would_give(schools, method):
    seen, theta = [], schools.infections_if_all_treated.to_numpy()

    def world(treatment, rng):
        if not treatment.all():
            seen.append(treatment)
        return theta + 3 * (1 - treatment)

    options = {"design": cb.bernoulli(0.5), "method": method, "alpha": 0.3}
    row = (
        cb.simulate(FORMULA, schools, cb.knn(4, 2), scenarios=world, reps=25, rng=0, **options)
        .to_frame()
        .iloc[0]
    )
    fits = [
        cb.bound(
            FORMULA,
            schools.assign(treat=x, infections=theta + 3 * (1 - x)),
            cb.knn(4, 2),
            **options,
        )
        for x in seen
    ]
    margins = np.array([fit.upper for fit in fits]) - theta.mean()
    assert len(fits) == 25
    assert (row.coverage, row.median_margin) == pytest.approx(
        ((margins >= 0).mean(), np.median(margins))
    )
    assert row.mean_exposed == np.mean([fit.n_exposed for fit in fits])
    assert np.isnan(row.condition_met) == (method != "choi")


def test_the_adversarial_scenario_at_one_one():
    """The paper's Table 2 has 46%; with the factor 2 of its Theorem 2 it would be none."""
    data = cb.datasets.simulated_schools(49)
    result = cb.simulate(
        FORMULA, data, [None], scenarios="adversarial", design=cb.bernoulli(0.5), rng=0
    )
    row = result.to_frame().iloc[0]
    assert stats.binomtest(round(1000 * row.condition_met), 1000, 0.46).pvalue > 0.001
    assert row.coverage_when_met == 1


@pytest.mark.parametrize("direction", ["decrease", "increase"])
@pytest.mark.parametrize("target", ["treated", "control", "effect"])
@pytest.mark.parametrize("outcome", ["infections", "I(infections > 10)"])
@pytest.mark.parametrize("place", ["map", "network", "groups", "nowhere"])
def test_the_default_scenarios_are_monotone_everywhere(schools, place, outcome, target, direction):
    exposure = {
        "map": cb.knn(4, 2),
        "network": cb.network(nx.watts_strogatz_graph(200, 4, 0.1, seed=0), 2),
        "groups": cb.groups(schools.school // 4, 2),
    }.get(place)
    data = schools if place == "map" else schools.drop(columns=["lat", "lon"])
    cap = "enrolled" if outcome == "infections" else None
    frame = cb.simulate(
        f"{outcome} ~ treat",
        data,
        [exposure],
        target=target,
        direction=direction,
        cap=cap,
        subset=data.school > 9,
        reps=5,
        rng=0,
    ).to_frame()
    assert list(frame.scenario) == ["no_effect", "clustered", "exposure_model", "adversarial"]
    assert not frame.monotonicity_broken.any()
    assert np.isfinite(frame.median_margin).all()


def test_a_scenario_that_breaks_monotonicity_is_reported_once(schools):
    with pytest.warns(
        cb.CausalBoundWarning, match="'backfire' breaks monotonicity in 20 of 20"
    ) as caught:
        result = cb.simulate(
            FORMULA,
            schools,
            [None],
            scenarios={"backfire": lambda x, rng: 1 + rng.random(200) + 9 * x.mean()},
            reps=20,
            rng=0,
        )
    assert len(caught) == 1
    assert result.to_frame().coverage[0] == 0


def test_draws_with_too_few_exposed_are_counted_without_warnings(schools):
    with warnings.catch_warnings(action="error"):
        result = cb.simulate(FORMULA, schools, [cb.knn(25)], scenarios="no_effect", reps=30, rng=0)
    row = pickle.loads(pickle.dumps(result)).to_frame().iloc[0]
    assert (row.no_normal_bound, row.coverage, row.condition_met) == (30, 1, 0)
    assert "30 of 30" in result.notes[0]


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ("hostile", "not one of 'no_effect'"),
        (lambda x: x, r"function of \(treatment, rng\)"),
        (lambda x, rng: x[:5], "one outcome for each"),
        (lambda x, rng: x - 1, "negative"),
        ([lambda x, rng: x, lambda x, rng: x], "same name"),
    ],
)
def test_bad_scenarios(schools, scenarios, message):
    with pytest.raises(ValueError, match=message):
        cb.simulate(FORMULA, schools, [None], scenarios=scenarios, reps=2, rng=0)


@pytest.mark.parametrize(
    "options", [{}, {"direction": "increase", "cap": 200}, {"target": "control", "cap": 200}]
)
@pytest.mark.allows("scenario")
def test_a_miss_is_counted_on_either_side(schools, options):
    """The truth lies far on the wrong side of all that is observed."""

    def world(treatment, rng):
        return schools.infections + (100 if (np.ptp(treatment) == 0) != bool(options) else 0)

    row = (
        cb.simulate("infections ~ treat", schools, None, scenarios=world, reps=5, rng=0, **options)
        .to_frame()
        .iloc[0]
    )
    assert (row.coverage, row.monotonicity_broken) == (0, 5)
    assert row.median_margin == pytest.approx(-100, abs=10)
