"""Choosing d and dmin before seeing the outcomes, on simulated schools.

Trying exposures until one gives a pleasing bound voids the guarantee. There are two honest ways:
rehearse on what was known before the trial, or declare a list and pay for its length.
"""

import numpy as np
from scipy.spatial import cKDTree

from causalbound import bernoulli, datasets, knn_grid, scan, simulate

schools = datasets.simulated_schools()
before = schools[["treat", "lon", "lat", "baseline"]]
design = bernoulli(0.5)
candidates = [None, *knn_grid(d=[3, 6], dmin=[2, 3, 5])]

# Write down what you expect: treatment removes three quarters of a school's infections, and each
# untreated school among its four nearest brings some back.
place = before[["lon", "lat"]].to_numpy()
neighbors = cKDTree(place).query(place, 5)[1][:, 1:]


def expected(treatment: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    floor = rng.poisson(before.baseline / 4)
    return floor * (1 + 3 * (1 - treatment) + (1 - treatment)[neighbors].mean(axis=1))


# "no_effect" leaves a bound no slack, so it tests coverage. Your own scenario tests width.
rehearsal = simulate(
    "baseline ~ treat",
    before,
    candidates,
    scenarios=["no_effect", expected],
    design=design,
    method="centered",
    reps=200,
    rng=0,
)
print(rehearsal.summary())

table = rehearsal.to_frame().set_index(["scenario", "exposure"])
trusted = table.loc["no_effect"].eval("coverage + 2 * coverage_se >= 0.95")
choice = table.loc["expected"][trusted].median_margin.idxmin()
print(f"\nThe narrowest exposure that keeps its coverage, to be pre-registered: {choice}\n")

# If no choice was registered, scan the whole list. Each bound is a little wider, and the best of
# them may be reported.
print(scan("infections ~ treat", schools, candidates, design=design, method="centered").summary())
