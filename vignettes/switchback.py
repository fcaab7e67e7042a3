"""A simulated switchback: a marketplace turns a driver bonus on and off for four weeks.

The analyst believes that an hour's bonus still matters for one more hour. In truth it lingers for
twelve. The usual estimate then misses the effect of leaving the bonus on. The bound holds.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import causalbound as cb

rng = np.random.default_rng(0)
# The clocks go back during these weeks.
times = pd.date_range("2024-10-21", periods=28 * 24, freq="h", tz="America/New_York")
hours = pd.DataFrame({"hour": times})
declared = cb.carryover(1, "hour")
hours["window"] = cb.make_clusters(hours, declared, size=4)
design = cb.bernoulli(0.5, clusters="window")

# The true mechanism: a daily cycle, noise that persists, and a bonus that adds 8 rides at once and
# 1 to each of the next 12 hours.
hours["usual"] = 100 + 30 * np.sin(2 * np.pi * hours.hour.dt.hour / 24)
baseline = hours.usual + lfilter([3], [1, -0.6], rng.normal(size=len(hours)))
lingering = [8] + [1] * 12
truth = lfilter(lingering, 1, np.ones(len(hours))).mean()


def experiment(seed):
    bonus = cb.assign(hours, design, rng=seed).treat
    return hours.assign(bonus=bonus, rides=baseline + lfilter(lingering, 1, bonus * 1.0))


def analyze(data):
    """The usual rides at each time of day, known beforehand, take the cycle out of the noise."""
    given = "rides ~ bonus + usual", data, declared
    bound = cb.bound(*given, design=design, target="effect", direction="increase")
    return cb.effects(*given, design=design).conf_int().loc["total"], bound


data = experiment(0)
(low, high), bound = analyze(data)
print(f"Leaving the bonus on adds {truth:.1f} rides an hour.")
print(f"The 95% interval of effects() is {low:.1f} to {high:.1f}.")
print(f"The 95% bound is at least {bound.lower:.1f}.\n")

# The data can show that one hour is too few.
test = cb.randomization_test(
    "rides ~ bonus + usual", data, design=design, beyond=declared, method="links"
)
print(test, end="\n\n")

again = [analyze(experiment(seed)) for seed in range(1, 41)]
covered = sum(low <= truth <= high for (low, high), _ in again)
held = sum(bound.lower <= truth for _, bound in again)
print(f"In 40 more experiments, effects() covered the truth in {covered}, and the bound in {held}.")

bound.plot("time").figure.savefig("switchback.png")
