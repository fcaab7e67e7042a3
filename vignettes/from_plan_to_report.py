"""A simulated trial of bed nets, from a list of households to the report.

It writes report.html in the current folder.
"""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

import causalbound as cb

rng = np.random.default_rng(0)
homes = pd.DataFrame({"x": rng.random(1500) * 10, "y": rng.random(1500) * 10})
risk = rng.gamma(6, 1, len(homes))
homes["last_year"] = rng.poisson(risk)

# 1. Clusters that keep neighbors together.
near = cb.knn(8, 6)
clusters = cb.make_clusters(homes, near, size=10)
print(clusters.attrs["summary"])
homes["block"] = clusters

# 2. Which design shows most, if a net prevents 20% of cases, and the neighbors' nets 40% more?
designs = {
    "by household": cb.complete(share=0.5),
    "by block": cb.complete(clusters="block", share=0.5),
}
plan = cb.plan(
    "last_year ~ 1",
    homes,
    designs,
    [None, near],
    direct=-0.2,
    spillover=-0.4,
    outcome="measured_count",
    method="guarded",
    reps=40,
    rng=0,
)
print(plan.summary())

# 3. The draw. Register the design, the exposure and the seed first.
design = designs[plan.best_for_effect.design]
homes = homes.join(cb.assign(homes, design, rng=2024))

# 4. The field work, here simulated. Nets protect further than the exposure supposes.
place = homes[["x", "y"]].to_numpy()
sheltered = homes.treat.to_numpy()[cKDTree(place).query(place, 13)[1][:, 1:]].mean(axis=1)
best = rng.poisson(0.4 * risk)
homes["cases"] = best + rng.poisson(risk * (0.2 * (1 - homes.treat) + 0.4 * (1 - sheltered)))

# 5. The analysis, with the very same design.
report = cb.report(
    "cases ~ treat + last_year", homes, near, design=design, method="guarded", path="report.html"
)
print(report.summary())
print(f"\nThe simulated truth is {best.mean():.2f}.")
