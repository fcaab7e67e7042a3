"""Coverage, width and power in trials with several arms, losses, weak take-up, weights and several
outcomes. Each draw goes through the public functions."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from battery import in_worlds, show
from scipy.spatial import cKDTree
from statsmodels.stats.multitest import multipletests
from worlds import scatter, villages

import causalbound as cb

THIRDS = {"control": 1 / 3, "A": 1 / 3, "B": 1 / 3}
Draw = Callable[[np.random.Generator], dict[str, float]]


def people(layout: str, shares: Any = 0.5, n: int = 600) -> tuple[pd.DataFrame, cb.Design]:
    """With a skewed baseline that goes with the village and the block, and uneven weights. There
    are about ``n``."""
    rng = np.random.default_rng(len(layout))
    if layout == "units":
        data, design = scatter(n).assign(village=np.arange(n)), cb.bernoulli(shares)
    else:
        data = villages(np.ceil(rng.lognormal(2, 0.6, 72) * n / 600).astype(int))
        arms = len(shares) if isinstance(shares, dict) else 2
        data["block"] = data.village // (6 if layout == "villages" else arms)
        design = cb.complete(blocks="block", clusters="village", share=shares)
    n = len(data)
    level = 0.5 * rng.normal(size=n)[data.block] + 0.4 * rng.normal(size=n)[data.village]
    data["before"] = level + rng.gamma(3, 0.5, n)
    data["base"] = data.before + rng.normal(0, 0.6, n)
    data["w"] = np.exp(0.5 * (data.before - data.before.mean()) + rng.normal(0, 0.7, n))
    data["kind"] = np.where(rng.random(n) < 0.3, "b", "a")
    return data, design


def interval(result: Any, term: str, truth: float, name: str = "") -> dict[str, float]:
    lower, upper = result.conf_int().loc[term]
    name = name or term
    return {name: lower <= truth <= upper, f"{name}: width": upper - lower}


def third_arm(layout: str, strength: float) -> Draw:
    """B spills over, and is weaker than A or far stronger. A's own spillover follows the
    exposure."""
    data, design = people(layout, THIRDS)
    near = cKDTree(data[["x", "y"]]).query(data[["x", "y"]], 8)[1]
    exposure = cb.knn(3, 2) if layout == "units" else None
    gain = np.random.default_rng(0).gamma(2, 0.25, len(data))

    def draw(rng: np.random.Generator) -> dict[str, float]:
        arm = cb.assign(data, design, rng=rng).treat
        a, b = (arm == "A").to_numpy(), (arm == "B").to_numpy()
        high = a[near[:, 1:3]].any(axis=1) if exposure else a
        from_b = strength * gain * np.maximum(b, b[near].mean(axis=1))
        own = gain * a + gain * high
        y = data.base - (own + from_b if strength > 1 else np.maximum(own, from_b))
        options = {"design": design, "control": "control", "arms": "A"}
        given = "y_ ~ arm + before", data.assign(arm=arm, y_=y), exposure
        effects = cb.effects(*given, **options)
        term = "total" if exposure else "direct"
        kept = effects.level_prob.to_numpy()[:, [0, -1]]
        kept = (kept * 20 >= kept[~b].mean(axis=0)).all(axis=1) & ~b
        total = 2 * gain if strength > 1 else 2 * gain - from_b
        found = interval(effects, term, -total[kept].mean(), "effects")
        if strength <= 1:
            bound = cb.bound(*given, target="effect", **options)
            found |= {
                "bound": bound.upper >= -2 * gain.mean(),
                "bound: certified": bound.upper / (-2 * gain.mean()),
            }
        return found

    return draw


def losses(layout: str, kind: str) -> Draw:
    """Treatment keeps some units in the trial: those whose outcomes are the highest that they can
    be, which puts the truth at one end of each pair of bounds."""
    data, design = people(layout)
    rng = np.random.default_rng(1)
    luck = (rng.random(len(data)) + rng.random(len(data))[data.village]) / 2
    rank = pd.Series(luck).rank(pct=True).to_numpy()
    never, saved = rank < 0.1, (rank >= 0.1) & (rank < (0.1 if kind == "equal" else 0.2))
    y0 = np.where(never | saved, 8, data.base.clip(-2, 7.5))
    y1 = np.where(never, -2, np.where(saved, 8, (data.base - 0.5).clip(-2, 7.5)))
    formula = "out ~ treat + before" if kind == "adjusted" else "out ~ treat"
    always = (y1 - y0)[~never & ~saved].mean()

    def draw(rng: np.random.Generator) -> dict[str, float]:
        treat = cb.assign(data, design, rng=rng).treat.to_numpy() == 1
        out = np.where(never | (saved & ~treat), np.nan, np.where(treat, y1, y0))
        given = {"formula": formula, "data": data.assign(treat=treat, out=out), "design": design}
        worst = {"missing": "worst", "limits": (-2, 8)}
        # The bound is checked where it is tightest: no effect, and the lost at the top.
        flat = given | {"data": given["data"].assign(out=np.where(np.isnan(out), np.nan, y0))}
        return (
            interval(cb.effects(**given, **worst), "direct", (y1 - y0).mean(), "worst")
            | interval(cb.effects(**given, missing="trim"), "direct", always, "trim")
            | interval(cb.effects(**given, missing="drop"), "direct", always, "drop")
            | {"bound": cb.bound(**flat, **worst).upper >= y0.mean()}
        )

    return draw


def rare_losses(layout: str, variant: tuple[float, float]) -> Draw:
    """A rare event that treatment does not change. A fifth of the units are always lost. The
    treated also lose a share of those with the event, which puts the truth at one end."""
    risk, hidden = variant
    data, design = people(layout, n=2000)
    rng = np.random.default_rng(1)
    liable = pd.Series(data.base + rng.normal(0, 2, len(data))).rank(pct=True).to_numpy()
    event, never = liable > 1 - risk, rng.random(len(data)) < 0.2
    hides = event & (rng.random(len(data)) < hidden)

    def draw(rng: np.random.Generator) -> dict[str, float]:
        treat = cb.assign(data, design, rng=rng).treat.to_numpy() == 1
        trial = data.assign(treat=treat, out=np.where(never | (hides & treat), np.nan, event))
        result = cb.effects("out ~ treat", trial, design=design, missing="trim")
        return interval(result, "direct", 0, "trim")

    return draw


def take_up(layout: str, share: float) -> Draw:
    """Those who take the treatment are the units with the highest outcomes."""
    data, design = people(layout)
    rank = data.base.rank(pct=True).to_numpy()
    always, complier = rank > 0.9, (rank <= 0.9) & (rank > 0.9 - share)

    def draw(rng: np.random.Generator) -> dict[str, float]:
        treat = cb.assign(data, design, rng=rng).treat.to_numpy() == 1
        took = always | (complier & treat)
        trial = data.assign(treat=treat, took=took, out=data.base + took)
        result = cb.effects("out ~ treat", trial, design=design, received="took")
        found = interval(result, "complier", 1)
        usual = abs(result.params["complier"] - 1) <= 1.96 * result.bse["complier"]
        return found | {
            "unbounded": np.isinf(found["complier: width"]),
            "by the usual error": usual,
        }

    return draw


def weights(layout: str, subgroups: bool) -> Draw:
    """The weights are lognormal, and go with both the outcome and the effect."""
    data, design = people(layout)
    effect = -0.3 * np.sqrt(data.w) - 0.3 * (data.kind == "b")

    def truth(rows: Any) -> float:
        return float(np.average(effect[rows], weights=data.w[rows]))

    def draw(rng: np.random.Generator) -> dict[str, float]:
        treat = cb.assign(data, design, rng=rng).treat
        trial = data.assign(treat=treat, out=data.base + effect * treat)
        options = {"design": design, "weights": "w"}
        if subgroups:
            result = cb.effects("out ~ treat", trial, by="kind", **options)["b - a"]
            return interval(
                result, "direct", truth(data.kind == "b") - truth(data.kind == "a"), "effects"
            )
        everyone = truth(data.w > 0)
        joint = cb.bound("out ~ treat + before", trial, target="effect", **options).upper
        flat = cb.bound("I(base + 5) ~ treat", trial, **options).upper
        return interval(
            cb.effects("out ~ treat", trial, **options), "direct", everyone, "effects"
        ) | {
            "bound": joint >= everyone,
            "bound: certified": joint / everyone,
            "bound, no effect": flat >= np.average(data.base + 5, weights=data.w),
        }

    return draw


def families(layout: str, effect: float) -> Draw:
    """Two arms and four outcomes that go together. Only the first arm's first outcome can move."""
    data, design = people(layout, THIRDS)
    noise = np.random.default_rng(2).normal(0, 0.4, (4, len(data)))
    data = data.assign(**{f"y{k}": data.base + noise[k] for k in range(4)})

    def draw(rng: np.random.Generator) -> dict[str, float]:
        arm = cb.assign(data, design, rng=rng).treat
        given = "y0 + y1 + y2 + y3 ~ arm", data.assign(arm=arm, y0=data.y0 + effect * (arm == "A"))
        options = {"design": design, "control": "control"}
        tests = cb.randomization_test(*given, reps=499, rng=rng, **options).to_frame()
        adjusted = {
            "effects": cb.effects(*given, **options).to_frame().pvalue_adjusted.to_numpy(),
            "tests": tests.pvalue_adjusted.to_numpy(),
            "tests by Holm": multipletests(tests.pvalue, method="holm")[1],
        }
        found = {}
        for name, p in adjusted.items():
            found[f"{name}: any false"] = (p[int(effect > 0) :] <= 0.05).any()
            found[f"{name}: power"] = p[0] <= 0.05 if effect else np.nan
        return found

    return draw


LAYOUTS = ("units", "villages", "matched villages")
PARTS: dict[str, tuple[Callable[..., Draw], tuple[Any, ...]]] = {
    "A third arm that spills over": (third_arm, (1, 6)),
    "Losses that treatment causes": (losses, ("plain", "equal", "adjusted")),
    "Losses and a rare event": (rare_losses, tuple(product((0.02, 0.05, 0.1), (0, 0.5, 1)))),
    "Weak take-up": (take_up, (0.02, 0.1, 0.5)),
    "Weights, and a difference between subgroups": (weights, (False, True)),
    "Families of comparisons": (families, (0, 0.45)),
}


def measure(part: str, layout: str, variant: Any, reps: int, seed: int) -> dict[str, float]:
    draw, rng = PARTS[part][0](layout, variant), np.random.default_rng(seed)
    draws = pd.DataFrame([draw(rng) for _ in range(reps)]).astype(float)
    typical = draws.columns.str.contains("width|certified")
    return {**draws.loc[:, ~typical].mean(), **draws.loc[:, typical].median()}


def trials(reps: int) -> None:
    for part, (_, variants) in PARTS.items():
        keys = [(part, layout, variant) for layout in LAYOUTS for variant in variants]
        show(part, in_worlds(measure, keys, reps // 4).droplevel(0))
