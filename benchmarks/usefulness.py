"""How much of a true effect the bound certifies, and how the check of monotonicity behaves."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from battery import in_worlds, show, worst_again
from scipy.spatial import cKDTree
from worlds import COIN, MORE_OUTCOMES, OUTCOMES, World, layouts

import causalbound as cb
from causalbound.bounds.doubts.monotonicity import check_monotonicity, objection
from causalbound.bounds.specification import Options, specify
from causalbound.exposures.mapping import build_one
from causalbound.inputs.reading import read_study

SPILLOVER = {"weak": 0.05, "strong": 0.4}
NEAR = cb.knn(6, 5)


def on_a_map(n: int, rng: np.random.Generator) -> tuple[pd.DataFrame, Any]:
    """Units, and each one's five nearest others."""
    xy = rng.random((n, 2))
    return pd.DataFrame(xy, columns=["x", "y"]), cKDTree(xy).query(xy, 6)[1][:, 1:]


def shoppers(n: int, spillover: str, reps: int, seed: int) -> dict[str, float]:
    """Skewed spending, which own treatment raises by a fifth. Every method gets last year's."""
    rng = np.random.default_rng(seed)
    data, near = on_a_map(n, rng)
    data["before"] = rng.lognormal(2, 1, n) * (rng.random(n) < 0.6)
    base, record = (data.before * rng.lognormal(0, 0.4, n)).to_numpy(), []
    truth = (0.2 + SPILLOVER[spillover]) * base.mean()
    for _ in range(max(5, reps * 2000 // n)):
        treat = rng.random(n) < 0.5
        spend = base * (1 + 0.2 * treat + SPILLOVER[spillover] * treat[near].mean(axis=1))
        given = {"formula": "spend ~ treat + before", "design": COIN}
        given["data"] = data.assign(treat=treat, spend=spend)
        plain = cb.effects(**given)
        effect = given | {"direction": "increase", "target": "effect"}
        joint, added = (cb.bound(**effect, exposure=NEAR, joint=j) for j in (True, False))
        ratio = (joint.estimate - joint.lower) / (added.estimate - added.lower)
        lowers = plain.conf_int().iloc[0, 0], added.lower, joint.lower
        record.append([*np.divide([plain.params.iloc[0], *lowers], truth), ratio])
    names = ["difference of means", "its lower end", "two margins", "joint", "margin ratio"]
    return dict(zip(names, np.median(record, axis=0), strict=True))


def certified(reps: int) -> None:
    keys = product((2000, 20_000, 200_000), SPILLOVER)
    show("Median share of the true effect", in_worlds(shoppers, keys, reps // 10))


def false_alarms(layout: str, outcome: str, effect: str, reps: int, seed: int) -> dict[str, float]:
    """Monotonicity holds. Each direction is tried where there is no effect."""
    world, rng = World.of(layout, outcome), np.random.default_rng(seed)
    best, warned = world.data.out.to_numpy(), []
    # An effect that varies much between units, and no spillover, leaves the neighbors no slack.
    harm = (np.abs(best) + best.std()) * rng.gamma(0.5, 2, len(best)) * (effect == "uneven")
    study = read_study(world.formula, world.data, None, "raise", treatment="optional")
    spec = specify(study, Options(world.layout.design, "guarded"))
    hoods = build_one(world.layout.exposure, study.table).neighborhoods
    for number in range(reps):
        treated = spec.assignment.mechanism.draw(rng)
        drawn = replace(
            spec,
            experiment=replace(study.experiment, treated=treated, outcome=best + harm * ~treated),
            direction="increase" if effect == "none" and number % 2 else "decrease",
        )
        warned.append(objection(drawn, check_monotonicity(drawn, hoods)) is not None)
    return {"warned": float(np.mean(warned))}


def crime(n: int, reps: int, seed: int) -> dict[str, float]:
    """Treatment pushes crime next door, and treating everyone changes nothing."""
    rng = np.random.default_rng(seed)
    (data, near), record = on_a_map(n, rng), []
    for _ in range(reps):
        treat = rng.integers(0, 2, n)
        drawn = data.assign(
            treat=treat, crime=rng.poisson(10 - 4 * treat + 4 * treat[near].mean(1))
        )
        found = cb.bound("crime ~ treat", drawn, cb.knn(6, 4), design=COIN, method="guarded")
        record.append((found.upper < 10, any("against monotonicity" in x for x in found.notes)))
    false, warned = np.array(record).T
    return {"false bound": false.mean(), "warned": warned.mean(), "both": (false & warned).mean()}


def monotonicity(reps: int) -> None:
    kinds = [kind for kind in (*OUTCOMES, *MORE_OUTCOMES) if kind != "real effects"]
    table = in_worlds(false_alarms, product(layouts(), kinds, ("none", "uneven")), reps // 5)
    show(f"Where monotonicity holds: {len(table)} worlds", table.agg(["mean", "max"]))
    show("The highest, again", worst_again(false_alarms, table.warned, reps // 5, highest=True))
    show("Displaced crime", in_worlds(crime, [(300,), (1000,), (3000,)], reps // 5))
