"""A simulated vaccine trial in two stages: does vaccinating a village protect its unvaccinated?

Each of 150 villages was dealt a coverage of 20%, 50% or 80%. Its people were then drawn at that
share. Comparing villages shows the spillover, and comparing people within them the direct effect.
"""

import numpy as np
import pandas as pd

import causalbound as cb

rng = np.random.default_rng(0)
people = pd.DataFrame({"village": np.repeat(np.arange(150), rng.integers(15, 60, 150))})
design = cb.two_stage("village", [0.2, 0.5, 0.8])
people = people.join(cb.assign(people, design, rng=1))

# The true mechanism: a dose cuts one's own sick days by 40%, and full coverage everyone's by half.
risk = rng.gamma(20, 0.4, 150)[people.village] * rng.gamma(4, 0.25, len(people))
coverage = people.groupby("village").treat.transform("mean")
people["sick_days"] = risk * (1 - 0.4 * people.treat) * (1 - 0.5 * coverage)

# This assumes that nothing spills over between villages.
effects = cb.effects("sick_days ~ treat", people, design=design)
print(effects.summary())
print(effects.compare((1, 0.8), (0, 0.8)), end="\n\n")

# The test assumes nothing but the draw.
print(cb.randomization_test("sick_days ~ treat", people, design=design, null="no_spillover"))

# No village was vaccinated whole, so full coverage can only be bounded.
best_covered = cb.groups("village", share=0.7)
bound = cb.bound("sick_days ~ treat", people, best_covered, design=design)
print(
    f"With everyone vaccinated: at most {bound.upper:.2f} days. The truth: {0.3 * risk.mean():.2f}."
)
