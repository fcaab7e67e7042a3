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
from causalbound.bounds.doubts.evidence import from_checks
from causalbound.bounds.doubts.monotonicity import check_monotonicity
from causalbound.bounds.specification import Options, specify
from causalbound.exposures.mapping import build_one
from causalbound.inputs.reading import read_study

SPILLOVER = {"weak": 0.05, "strong": 0.4}
NEAR = cb.knn(6, 5)
EFFECTS = {
    "sound: none": (0, 0),
    "sound: direct": (-0.5, 0),
    "sound: both": (-0.5, -0.5),
    "displacement": (-0.7, 0.7),
    "harm": (0.27, 0),
}
"""Of own treatment, and of all five neighbors', in standard deviations."""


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
    best, record = world.data.out.to_numpy(), []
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
        found = from_checks(drawn, check_monotonicity(drawn, hoods))
        record.append((found is not None and found.note.doubt, found is not None))
    return dict(zip(("warned", "noted or warned"), np.mean(record, axis=0), strict=True))


def graded(result: Any) -> tuple[bool, bool]:
    """Whether a result warns about monotonicity, and whether it says anything against it."""
    notes = " ".join(result.notes)
    return "speak against monotonicity" in notes, "against monotonicity" in notes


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
        record.append((found.upper < 10, *graded(found)))
    names = "false bound", "warned", "noted or warned"
    return dict(zip(names, np.mean(record, axis=0), strict=True))


def in_villages(count: int, spread: float, rng: np.random.Generator) -> pd.DataFrame:
    """About 14 households in each, of variance 1 about a village mean with this ``spread``."""
    village = np.repeat(np.arange(count), np.maximum(4, rng.lognormal(2.5, 0.5, count).astype(int)))
    mean = rng.normal(0, spread, count)
    pair = np.argsort(np.argsort(mean + rng.normal(0, 0.2, count))) // 2
    x, y = rng.random((2, count))[:, village] + rng.normal(0, 0.04, (2, len(village)))
    base = rng.normal(mean[village])
    return pd.DataFrame({"x": x, "y": y, "village": village, "pair": pair[village], "base": base})


def ordinary(study: str, effects: str, reps: int, seed: int) -> dict[str, float]:
    """The checks on a normal outcome."""
    rng, design, record = np.random.default_rng(seed), COIN, []
    data = on_a_map(400, rng)[0].assign(base=rng.normal(size=400))
    if study == "30 villages":
        data, design = in_villages(30, 0.35, rng), cb.complete(clusters="village", share=0.5)
    data["w"] = rng.lognormal(0, 0.8, len(data))
    near = cKDTree(data[["x", "y"]]).query(data[["x", "y"]], 6)[1][:, 1:]
    (own, spills), exposure = EFFECTS[effects], None if "no exposure" in study else cb.knn(6, 3)
    options = Options(design, "guarded", weights="w" if "weights" in study else None)
    (read,) = options.read("base ~ treat", data, treatment="optional")
    spec, hoods = specify(read, options), build_one(exposure, read.table).neighborhoods
    for _ in range(reps):
        treated = spec.assignment.mechanism.draw(rng)
        outcome = data.base.to_numpy() + own * treated + spills * treated[near].mean(axis=1)
        drawn = replace(spec, experiment=replace(spec.experiment, treated=treated, outcome=outcome))
        found = from_checks(drawn, check_monotonicity(drawn, hoods))
        record.append((found is not None and found.note.doubt, found is not None))
    return dict(zip(("warned", "noted or warned"), np.mean(record, axis=0), strict=True))


def ordinary_studies(reps: int) -> None:
    studies = "400 on a map", "400, no exposure", "400, with weights", "30 villages"
    show("The check in ordinary studies", in_worlds(ordinary, product(studies, EFFECTS), reps))


def village_trial(count: int, paired: bool, reps: int, seed: int) -> dict[str, float]:
    """Nothing spills over. The effect shrinks as villages are added, or power would be 1."""
    rng, effect, record = np.random.default_rng(seed), 0.45 * (30 / count) ** 0.5, []
    design = cb.complete(clusters="village", share=0.5, blocks="pair" if paired else None)
    for _ in range(reps):
        data = in_villages(count, 0.7 if paired else 0.35, rng)
        data["treat"] = cb.assign(data, design, rng=rng).treat
        data["out"] = data.base + effect * data.treat
        given = {"formula": "out ~ treat", "data": data, "design": design}
        bound = cb.bound(**given, target="effect", joint=True, direction="increase").lower
        plain = cb.effects(**given).conf_int(0.1).iloc[0, 0]
        record.append((bound > 0, plain > 0, bound <= effect, plain <= effect))
    names = "power, joint", "power, plain", "coverage, joint", "coverage, plain"
    return dict(zip(names, np.mean(record, axis=0), strict=True))


def village_power(reps: int) -> None:
    keys = (30, False), (30, True), (100, False)
    table = in_worlds(village_trial, keys, reps // 4).rename_axis(["villages", "paired"])
    show("The joint bound and a plain one-sided interval, both at 95%", table)


def monotonicity(reps: int) -> None:
    kinds = [kind for kind in (*OUTCOMES, *MORE_OUTCOMES) if kind != "real effects"]
    table = in_worlds(false_alarms, product(layouts(), kinds, ("none", "uneven")), reps // 5)
    show(f"Where monotonicity holds: {len(table)} worlds", table.agg(["mean", "max"]))
    show("The highest, again", worst_again(false_alarms, table.warned, reps // 5, highest=True))
    show("Displaced crime", in_worlds(crime, [(300,), (1000,), (3000,)], reps // 5))
