"""Trimming when the data do not tell which level lost fewer."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import causalbound as cb

from ..cases import assert_covers


def counted(treated, control, n=1000):
    """Each arm as its events and its losses."""
    arms = [
        np.repeat([1, np.nan, 0], [events, lost, n - events - lost])
        for events, lost in (treated, control)
    ]
    return pd.DataFrame({"treat": np.repeat([1, 0], n), "y": np.concatenate(arms)})


def test_the_interval_reaches_what_the_other_direction_allows():
    """The treated lost 195 and the controls 200, but in truth the treated may lose more. The extra
    controls may then all have had the event, which leaves (15 - 30 + r₀ - r₁)/r₁ for the effect."""
    result = cb.effects("y ~ treat", counted((15, 195), (30, 200)), missing="trim")
    found = result.to_frame().iloc[0]
    assert found.estimate_high == pytest.approx((15 - 30) / 800)
    rng = np.random.default_rng(0)
    (e1, l1, _), (e0, l0, _) = (
        rng.multinomial(1000, np.array(cells) / 1000, 20000).T
        for cells in ([15, 195, 790], [30, 200, 770])
    )
    end = (e1 - e0 + l1 - l0) / (1000 - l1)
    reach = (found.upper - end.mean()) / end.std()
    assert stats.norm.ppf(0.95) < reach < stats.norm.ppf(0.975)
    assert found.pvalue > 0.05
    assert any("either" in note for note in result.notes)


def test_the_p_value_is_where_the_wider_interval_meets_0():
    result = cb.effects("y ~ treat", counted((60, 195), (130, 200)), missing="trim")
    assert 1e-5 < result.pvalues["direct"] < 0.05
    assert result.conf_int(result.pvalues["direct"]).iloc[0, 1] == pytest.approx(0, abs=1e-8)


def test_losses_that_clearly_differ_are_trimmed_one_way():
    result = cb.effects("y ~ treat", counted((15, 100), (30, 200)), missing="trim")
    assert result.conf_int().iloc[0, 1] < 0
    assert not any("either" in note for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 20])
@pytest.mark.allows("tails")
def test_it_covers_when_treatment_hides_rare_events(size):
    rng, n = np.random.default_rng(0), 1600
    data, design = pd.DataFrame({"v": np.arange(n) // size}), cb.complete(clusters="v", share=0.5)
    event, lost = rng.random(n) < 0.04, rng.random(n) < 0.2
    hidden, covered = event & (rng.random(n) < 0.5), 0
    for _ in range(300):
        data["treat"] = cb.assign(data, design, rng=rng).treat == 1
        data["y"] = np.where(lost | (hidden & data.treat), np.nan, event)
        low, high = cb.effects("y ~ treat", data, design=design, missing="trim").conf_int().iloc[0]
        covered += low <= 0 <= high
    assert_covers(covered, 300)
