"""A simulated trial of bed nets, blocked and clustered, with covariates.

In each of 6 districts, 10 of 20 villages got nets. Mosquitoes cross village lines, so households
near an untreated village gain less than they would if every village had nets.
"""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from causalbound import bound, complete, knn

rng = np.random.default_rng(0)
village = np.repeat(np.arange(120), 8)
drawn = np.concatenate([rng.permutation(20) < 10 for _ in range(6)])
homes = pd.DataFrame({"village": village, "district": village // 20, "nets": drawn[village]})
homes["x"] = village // 10 + rng.random(len(homes))
homes["y"] = village % 10 + rng.random(len(homes))
risk = rng.gamma(3, 1, len(homes)) * (1 + homes.district / 5)
homes["last_year"] = rng.poisson(4 * risk)

# The true mechanism, which the analysis below is not told.
place = homes[["x", "y"]].to_numpy()
unprotected = 1 - homes.nets.to_numpy()[cKDTree(place).query(place, 8)[1]].mean(axis=1)
best = rng.poisson(risk)
homes["cases"] = best + rng.poisson(risk * (2 * ~homes.nets + 2 * unprotected))

# Say how treatment was really assigned. Without this, households would be taken as randomized one
# by one, and the result would not hold.
design = complete(blocks="district", clusters="village")

# A household with nets in most of the homes around it is sheltered from untreated villages.
sheltered = knn(d=8, dmin=6)
plain = bound("cases ~ nets", homes, sheltered, design=design)

# Covariates must have been fixed before the draw. The guarded bound is the one to publish.
adjusted = bound(
    "cases ~ nets + last_year + C(district)", homes, sheltered, design=design, method="guarded"
)
print(adjusted.summary())

print(f"\nThe paper's bound: {plain.upper:.2f}. Guarded, with covariates: {adjusted.upper:.2f}.")
print(f"The simulated truth is {best.mean():.2f}.")
