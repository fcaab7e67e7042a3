import numpy as np
import pandas as pd
import pytest
from scipy import stats

import causalbound as cb

from ..cases import neighborhoods


@pytest.mark.parametrize(
    ("size", "share", "need"),
    [(30, 0.1, 3), (10, 0.7, 7), (5, 0.5, 3), (25, 0.28, 7), (3, 1e-12, 1)],
)
@pytest.mark.allows("no_bound")
def test_a_share_is_rounded_up_but_not_by_rounding_error(size, share, need):
    data = {"g": np.zeros(size), "out": np.ones(size), "treat": np.arange(size) % 5 == 0}
    result = cb.bound("out ~ treat", data, cb.groups("g", share=share), design=cb.bernoulli(0.2))
    assert result.exposure_prob[0] == pytest.approx(0.2 * stats.binom.sf(need - 2, size - 1, 0.2))


def test_group_labels_of_any_type():
    labels = pd.Series([12, "12 ", 12.0, "a", (1, 2), "012"], dtype=object)
    assert neighborhoods(cb.groups("g"), {"g": labels}) == [{0, 1, 2}] * 3 + [{3}, {4}, {5}]
    unused = pd.Categorical(["b", "a", "b"], categories=["z", "b", "a"])
    assert neighborhoods(cb.groups("g"), {"g": unused}) == [{0, 2}, {1}, {0, 2}]
    with pytest.raises(ValueError, match="'g' is missing in rows 1, 2"):
        neighborhoods(cb.groups("g"), {"g": ["a", None, " "]})


@pytest.mark.parametrize("d", [3, 30])
@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda x: x[:, 0] & x[:, 1], "order of the neighbors"),
        (lambda x: x.all(), "one boolean for each assignment"),
        (lambda x: x.mean(axis=1), "one boolean for each assignment"),
        (lambda x: x[:, 99], "failed on an array of shape"),
    ],
)
def test_bad_rules(schools, rule, message, d):
    with pytest.raises(ValueError, match=message):
        cb.bound("infections ~ treat", schools, cb.knn(d, rule=rule))


def test_with_no_exposure_a_summary_does_not_speak_of_neighbors(schools):
    bound = cb.bound("infections ~ treat", schools, method="guarded")
    for result in (bound, cb.effects("infections ~ treat", schools)):
        assert "neighbor" not in str(result.summary()).lower()
