import pickle
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import causalbound as cb
from causalbound.bounds import fit

FORMULA = "infections ~ treat"


@pytest.mark.parametrize(
    "options",
    [{}, {"target": "control", "cap": 80}, {"target": "effect", "cap": 80, "method": "centered"}],
)
@pytest.mark.allows("box", "missed")
def test_each_result_is_the_bound_at_the_corrected_level(schools, options):
    data = schools.round(2)
    exposures = [None, cb.knn(3, 2), cb.knn(10, 5), cb.knn(6, 3, ties="all"), cb.radius(5, 2)]
    result = cb.scan(FORMULA, data, exposures, alpha=0.1, **options)
    alone = [cb.bound(FORMULA, data, exposure, alpha=0.02, **options) for exposure in exposures]
    expected = pd.concat([each.to_frame() for each in alone], ignore_index=True)
    pd.testing.assert_frame_equal(result.to_frame()[list(expected)], expected, rtol=1e-12)
    assert (result.lower, result.upper) == pytest.approx(
        (expected.lower.max(), expected.upper.min())
    )
    assert result.to_frame().best.tolist() == [each is result.best for each in result.results]
    assert str(pickle.loads(pickle.dumps(result)).summary()) == str(result.summary())


@pytest.mark.allows("missed")
def test_repeats_count_once(schools):
    edges = pd.DataFrame({"a": np.arange(199), "b": np.arange(1, 200)})
    repeats = [
        cb.knn(6, 3),
        cb.knn(6, share=0.5),
        None,
        cb.knn(1),
        cb.network(edges),
        cb.network(edges.copy()),
    ]
    result = cb.scan(FORMULA, schools, [*repeats, cb.network(edges[::2])])
    assert [each.exposure for each in result.results] == [
        "knn(d=6, dmin=3)",
        "own treatment",
        "network(graph)",
        "network(graph) #2",
    ]
    assert result.best.alpha == 0.05 / 4


@pytest.mark.allows("missed")
def test_an_exposure_with_too_few_units_stays_with_its_note(schools):
    with pytest.warns(cb.CausalBoundWarning, match="strict: There is no normal bound"):
        result = cb.scan(FORMULA, schools, {"strict": cb.knn(30), "loose": cb.knn(3, 2)})
    assert result.best.exposure == "loose"
    assert "no normal bound" in result.to_frame().notes[0]


@pytest.mark.parametrize(
    ("exposures", "options", "message"),
    [
        ([], {}, "empty"),
        ([(6, 3)], {}, "exposure must be"),
        ([None], {"alfa": 1}, "no argument 'alfa'"),
        ([None], {"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_arguments(schools, exposures, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cb.scan(FORMULA, schools, exposures, **options)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.allows("box", "missed")
def test_rules_on_one_neighborhood_share_its_checks(schools, monkeypatch, n_jobs):
    exposures = [cb.knn(6, 2), cb.knn(3, 2), cb.knn(6, 3), cb.knn(3, 1), cb.knn(6, 1)]
    alone = [cb.bound(FORMULA, schools, exposure).monotonicity for exposure in exposures]
    check = Mock(wraps=fit.check_monotonicity)
    monkeypatch.setattr(fit, "check_monotonicity", check)
    result = cb.scan(FORMULA, schools, exposures, n_jobs=n_jobs)
    for each, expected in zip(result.results, alone, strict=True):
        pd.testing.assert_frame_equal(each.monotonicity, expected)
    if n_jobs == 1:
        assert check.call_count == 2
