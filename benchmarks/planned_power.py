"""Planned power against the power found by drawing with ``assign`` and analyzing with the public
functions. The outcomes are made here, apart from the package's own."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from battery import ALPHA, in_worlds, show
from scipy import stats

import causalbound as cb

DESIGNS = {
    "clusters": cb.complete(clusters="village", share=0.5),
    "pairs": cb.complete(blocks="pair", share=0.5),
    "two stages": cb.two_stage("village", [0.2, 0.8]),
}
# The column, outcome=, and the direct effect for each design. Spillover is half as much.
BASELINES = {
    "0/1, falling": ("event", None, (-0.25, -0.25, -0.25)),
    "0/1, rising": ("event", None, (0.3, 0.3, 0.3)),
    "risks": ("risk", "binary", (-0.25, -0.25, -0.25)),
    "counts": ("rate", "count", (-0.2, -0.1, -0.2)),
    "continuous": ("income", None, (0.2, 0.1, 0.2)),
}
_EACH = 15


def villages() -> pd.DataFrame:
    """Forty villages that differ, with people paired within them by a noisy measure of risk."""
    rng, village = np.random.default_rng(0), np.arange(40 * _EACH) // _EACH
    risk = rng.beta(6, 12, 40)[village] * rng.uniform(0.6, 1.4, len(village))
    return pd.DataFrame(
        {
            "village": village,
            "pair": np.argsort(np.argsort(risk * rng.lognormal(0, 0.2, len(risk)))) // 2,
            "risk": risk,
            "event": (rng.random(len(risk)) < risk) * 1,
            "rate": 12 * risk,
            "income": (100 * risk * rng.lognormal(0, 0.4, len(risk))).round(),
        }
    )


def _outcomes(data: pd.DataFrame, column: str, change: Any, rng: np.random.Generator) -> Any:
    mean, luck = data[column] * (1 + change), rng.random(len(data))
    if column == "event":
        odds = data.event.mean() / (1 - data.event.mean())
        return np.where(data.event == 1, luck >= -change, luck < change * odds) * 1
    return {"risk": (luck < mean) * 1, "rate": rng.poisson(mean), "income": mean}[column]


def measure(design: str, baseline: str, reps: int, seed: int) -> dict[str, float]:
    data, rng, chosen = villages(), np.random.default_rng(seed), DESIGNS[design]
    column, kind, sizes = BASELINES[baseline]
    direct = sizes[list(DESIGNS).index(design)]
    given = {"direct": direct, "spillover": direct / 2, "reach": cb.groups("village")}
    planned = cb.plan(f"{column} ~ 1", data, chosen, None, outcome=kind, reps=reps, rng=0, **given)
    way, record = {"direction": "increase" if direct > 0 else "decrease"}, []
    for _ in range(reps):
        drawn = data.join(cb.assign(data, chosen, rng=rng))
        share = (drawn.groupby("village").treat.transform("sum") - drawn.treat) / (_EACH - 1)
        drawn["out"] = _outcomes(data, column, direct * (drawn.treat + share / 2), rng)
        pvalues = cb.effects("out ~ treat", drawn, design=chosen).pvalues
        bound = cb.bound("out ~ treat", drawn, design=chosen, target="effect", joint=True, **way)
        total = pvalues.get("total", pvalues.iloc[0])
        record.append((total <= ALPHA, bound.lower > 0 or bound.upper < 0))
    row, found = planned.to_frame().iloc[0], {}
    for name, reached in zip(("power_total", "power_effect"), np.mean(record, axis=0), strict=True):
        error = np.sqrt((row[name] * (1 - row[name]) + reached * (1 - reached)) / reps)
        gap = (row[name] - reached) / max(error, 1 / reps)
        found |= {name: row[name], f"{name[6:]} reached": reached, f"{name[6:]}, gap in s.e.": gap}
    return found


COUNT_DESIGNS = {"units": cb.complete(share=0.5), "clusters": DESIGNS["clusters"]}
# The mean count, and the variance of the rates over their squared mean: in villages, and between.
COUNTS = {
    "mean 0.2": (0.2, 0, 0),
    "mean 150": (150, 0, 0),
    "mean 0.5, overdispersed": (0.5, 1.5, 0),
    "mean 20, overdispersed": (20, 0.5, 0),
    "mean 0.5, villages differ": (0.5, 0.3, 0.2),
}
COUNT_WORLDS = [
    *product(["units"], ["mean 0.2", "mean 150", "mean 0.5, overdispersed"], ["fall", "rise"]),
    *product(
        ["clusters"], ["mean 20, overdispersed", "mean 0.5, villages differ"], ["fall", "rise"]
    ),
]
_LAST_YEARS = 100


def _factors(variance: float, n: int, rng: np.random.Generator) -> Any:
    return rng.gamma(1 / variance, variance, n) if variance else np.ones(n)


def measured_counts(design: str, counts: str, way: str, reps: int, seed: int) -> dict[str, float]:
    """Each plan sees one year's counts, and never the rates. Each trial draws new counts from the
    rates. Both are averaged over fresh rates, and the effect is one that has middling power."""
    rng, chosen, village = np.random.default_rng(seed), COUNT_DESIGNS[design], np.arange(400) // 10
    mean, within, between = COUNTS[counts]
    spread = 1 / mean + within + between * (10 if design == "clusters" else 1)
    direct = np.exp((1 if way == "rise" else -1) * 2.6 * np.sqrt(spread / 100)) - 1
    data, planned, record = pd.DataFrame({"village": village}), [], []
    given = {"direct": direct, "spillover": 0, "reps": reps // 50 + 1, "rng": rng}
    direction = "increase" if way == "rise" else "decrease"

    def rates() -> Any:
        return mean * _factors(within, 400, rng) * _factors(between, 40, rng)[village]

    for _ in range(_LAST_YEARS):
        last = data.assign(last=rng.poisson(rates()))
        planned.append(cb.plan("last ~ 1", last, chosen, None, **given).to_frame())
    for _ in range(reps):
        drawn = data.join(cb.assign(data, chosen, rng=rng))
        drawn["out"] = rng.poisson(rates() * (1 + direct * drawn.treat))
        total = cb.effects("out ~ treat", drawn, design=chosen).pvalues.iloc[0]
        bound = cb.bound(
            "out ~ treat", drawn, design=chosen, target="effect", joint=True, direction=direction
        )
        record.append((total <= ALPHA, bound.lower > 0 or bound.upper < 0))
    found = {"direct": direct}
    for name, reached in zip(("power_total", "power_effect"), np.mean(record, axis=0), strict=True):
        power = pd.concat(planned)[name].mean()
        found |= {name: power, f"{name[6:]} reached": reached, f"{name[6:]} gap": power - reached}
    return found


def guessed_risk(icc: float, reps: int, seed: int) -> dict[str, float]:
    """Plans with one risk for all of 22 villages of 30, and with a risk for each, against trials in
    which the villages' risks have this intracluster correlation."""
    rng, chosen, village = np.random.default_rng(seed), DESIGNS["clusters"], np.arange(660) // 30
    risks = stats.beta(0.3 * (1 / icc - 1), 0.7 * (1 / icc - 1))
    data = pd.DataFrame({"village": village, "one": 0.3, "own": risks.ppf((village + 0.5) / 22)})
    given = {"direct": -1 / 3, "spillover": 0, "outcome": "binary", "reps": reps, "rng": rng}
    found, record = {}, []
    for name in ("one", "own"):
        planned = cb.plan(f"{name} ~ 1", data, chosen, None, **given)
        found[f"{name} risk"] = planned.to_frame().power_total[0]
    for _ in range(reps):
        drawn = data.join(cb.assign(data, chosen, rng=rng))
        drawn["out"] = rng.binomial(1, risks.rvs(22, rng)[village] * (1 - drawn.treat / 3))
        record.append(cb.effects("out ~ treat", drawn, design=chosen).pvalues.iloc[0] <= ALPHA)
    return found | {"reached": np.mean(record)}


def plans(reps: int) -> None:
    show(f"{reps // 4} draws a side", in_worlds(measure, product(DESIGNS, BASELINES), reps // 4))
    show(f"Measured counts, {reps} trials", in_worlds(measured_counts, COUNT_WORLDS, reps))
    show(f"A guessed risk, {reps} draws a side", in_worlds(guessed_risk, [(0.05,)], reps))
