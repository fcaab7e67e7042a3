"""Planned power against the power found by drawing with ``assign`` and analyzing with the public
functions. The outcomes are made here, apart from the package's own."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from battery import ALPHA, in_worlds, show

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


def plans(reps: int) -> None:
    show(f"{reps // 4} draws a side", in_worlds(measure, product(DESIGNS, BASELINES), reps // 4))
