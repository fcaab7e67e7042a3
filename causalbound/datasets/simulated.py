"""A simulated experiment, whose truth is known."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._messages import check_count


def simulated_schools(n: int = 200, rng: int | np.random.Generator | None = 0) -> pd.DataFrame:
    """A simulated deworming trial. No school in it is real.

    Each school is treated with probability 0.5. Going untreated adds infections, and so does
    reinfection from untreated schools among the twelve nearest, the nearer the more. No simple
    exposure captures that exactly.

    Returns
    -------
    pandas.DataFrame
        ``school``, ``treat``, ``lat``, ``lon``, ``enrolled``, ``baseline`` (infections before the
        trial), ``infections``, and the truth that no real study sees,
        ``infections_if_all_treated``.

    Examples
    --------
    >>> schools = simulated_schools()
    >>> bool((schools.infections_if_all_treated <= schools.infections).all())
    True
    """
    from scipy.spatial import cKDTree

    n = check_count("n", n)
    random = np.random.default_rng(rng)
    side = min(0.05 * np.sqrt(n), 30)
    place = np.round(random.random((n, 2)) * side + (34, 0), 4)
    enrolled = random.integers(150, 600, n)
    risk = random.gamma(4, 0.004, n)
    baseline = random.binomial(enrolled, 4 * risk)
    best = random.binomial(enrolled, risk)
    treat = (random.random(n) < 0.5).astype(int)
    ranks = np.arange(2, min(n, 13) + 1)
    nearest = cKDTree(place).query(place, ranks)[1] if n > 1 else np.zeros((1, 1), int)
    weights = 0.75 ** np.arange(nearest.shape[1])
    pressure = ((1 - treat)[nearest] * weights).sum(axis=1) / weights.sum()
    extra = random.binomial(enrolled - best, risk * (2 * (1 - treat) + 2 * pressure**3))
    return pd.DataFrame(
        {
            "school": np.arange(1, n + 1),
            "treat": treat,
            "lat": place[:, 1],
            "lon": place[:, 0],
            "enrolled": enrolled,
            "baseline": baseline,
            "infections": best + extra,
            "infections_if_all_treated": best,
        }
    )
