"""Coverage of the bounds that have no worst case: with no cap, joint, and on average."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from battery import ALPHA, in_worlds, rehearsed, show, worst_again
from scipy.spatial import cKDTree
from worlds import MORE_OUTCOMES, OUTCOMES, World, layouts

KINDS = [kind for kind in (*OUTCOMES, *MORE_OUTCOMES) if kind != "real effects"]
_ROUNDING = 1e-9


def lowered(best: Any, bounds: Any, arm: Any, treated: Any) -> Iterator[Any]:
    """An adversary's moves. Each lowers some exposed units' outcomes, in the hope of a higher
    lower bound. Lowering any other unit only adds to the allowance."""
    adjusted, rows = bounds.fitted[0].fit.adjusted, arm.rows[arm.exposed(treated)[arm.kept]]
    a, residual = adjusted.certificate.a, -adjusted.residual
    moves = [np.maximum(residual - np.quantile(residual, q), 0) for q in (0, 0.5, 0.8, 0.95)]
    moves += [np.maximum(residual, 0) * (a * residual == (a * residual).max())]
    if adjusted.regression.u.shape[1] > 1:
        # Units that pull on the regression, with little or negative weight.
        moves += [(a <= max(a.min(), 0)) * np.ptp(best) * scale for scale in (1, 100)]
    for move in moves:
        y = best.copy()
        y[rows] -= move
        yield y


def capless(layout: str, outcome: str, sign: int, reps: int, seed: int) -> dict[str, float]:
    """``sign`` turns the outcome over, so that each tail is in turn the dangerous one."""
    world, rng = World.of(layout, outcome), np.random.default_rng(seed)
    estimator = rehearsed(world.formula, world.data, world.layout, direction="increase")
    (arm,), best = estimator.arms, sign * world.data.out.to_numpy()
    truth, record = best.mean() + _ROUNDING, []
    for _ in range(reps):
        treated = arm.model.mechanism.draw(rng)
        fit = estimator.given(treated)[1]
        bounds = fit(best)
        covered = withstood = bounds.whole.value(ALPHA) <= truth
        # With weights of 0 or more, no move can lift the bound above the estimate.
        beyond_reach = bounds.whole.failed or (
            bounds.whole.estimate <= truth
            and bounds.fitted[0].fit.adjusted.certificate.a.min() >= 0
        )
        if covered and not beyond_reach:
            moves = lowered(best, bounds, arm, treated)
            withstood = all(fit(y).whole.limit(ALPHA) <= truth for y in moves)
        record.append((covered, withstood))
    return dict(zip(("coverage", "against the adversary"), np.mean(record, axis=0), strict=True))


def joint(layout: str, outcome: str, sign: int, reps: int, seed: int) -> dict[str, float]:
    """With no effect, there is no slack and no room to move. With one, the adversary gives the
    exposed units their full effect, and then trims either side's tail."""
    world, rng = World.of(layout, outcome), np.random.default_rng(seed)
    options = {"direction": "increase", "target": "effect"}
    estimator = rehearsed(world.formula, world.data, world.layout, **options)
    none = sign * world.data.out.to_numpy()
    everyone = none + 0.3 * np.abs(none) + 0.2 * none.std() * rng.gamma(2, 0.5, len(none))
    truth, record = (everyone - none).mean() + _ROUNDING, []
    for _ in range(reps):
        treated = estimator.arms[0].model.mechanism.draw(rng)
        fit = estimator.given(treated)[1]
        whole = fit(none).whole
        y = np.where(treated, everyone, none)
        moved = fit(y).whole
        withstood = moved.value(ALPHA) <= truth
        if withstood and moved.estimate > truth:
            ends = (np.quantile(y[treated], 0.9), np.quantile(y[~treated], 0.1))
            trimmed = np.where(treated, np.minimum(y, ends[0]), np.maximum(y, ends[1]))
            withstood = fit(np.clip(trimmed, none, everyone)).whole.value(ALPHA) <= truth
        record.append((whole.value(ALPHA) <= _ROUNDING, withstood))
    covered, withstood = np.mean(record, axis=0)
    return {"coverage": covered, "against the adversary": withstood} | _widths(world, rng)


def _widths(world: World, rng: np.random.Generator) -> dict[str, float]:
    """The joint margin over the two added: with no cap, and with the largest outcome as the cap,
    which is the least that a cap can be. The outcomes are shifted to start at 0."""
    y = world.data.out.to_numpy() - min(world.data.out.min(), 0)
    given = {"direction": "increase", "target": "effect"}
    data, margins = world.data.assign(out=y), []
    estimators = [
        rehearsed(world.formula, data, world.layout, **given | more)
        for more in ({}, {"joint": False}, {"joint": False, "cap": y.max(), "negative": False})
    ]
    for _ in range(15):
        treated = estimators[0].arms[0].model.mechanism.draw(rng)
        whole, *added = (estimator.given(treated)[1](y) for estimator in estimators)
        if not any(arm.failed for bounds in (whole, *added) for arm in bounds.fitted):
            sums = [sum(abs(a.limit(ALPHA / 2) - a.estimate) for a in each.arms) for each in added]
            margins.append((whole.whole.estimate - whole.whole.limit(ALPHA)) / np.array(sums))
    ratios = np.median(margins, axis=0) if margins else (np.nan, np.nan)
    return dict(zip(("over two, no cap", "over two, capped"), ratios, strict=True))


NOISES = {
    "Poisson(5)": lambda rng, shared: rng.poisson(5, len(shared)),
    "0/1 at 20%": lambda rng, shared: rng.random(len(shared)) < 0.2,
    "0/1 at 2%": lambda rng, shared: rng.random(len(shared)) < 0.02,
    "normal": lambda rng, shared: rng.normal(size=len(shared)),
    "skewed counts": lambda rng, shared: rng.poisson(rng.gamma(1, 6, len(shared))),
    "lognormal": lambda rng, shared: rng.lognormal(0, 1, len(shared)),
    "costs, for one in five": lambda rng, shared: (
        rng.lognormal(0, 1.5, len(shared)) * (rng.random(len(shared)) < 0.2)
    ),
    "counts with shared noise": lambda rng, shared: rng.poisson(
        5 * rng.gamma(4, 0.25, len(shared))[shared]
    ),
}
EXPECTED = dict(zip(NOISES, (5, 0.2, 0.02, 0, 6, np.exp(0.5), 0.2 * np.exp(1.125), 5), strict=True))


def average(layout: str, noise: str, direction: str, reps: int, seed: int) -> dict[str, float]:
    """Fresh noise in every draw, and no effect. Shared noise comes from a unit's village if that
    was randomized or is its neighborhood, and else from its nearest neighbor if it has any."""
    chosen, rng = layouts()[layout], np.random.default_rng(seed)
    data, shared = chosen.data.assign(out=0.5), np.arange(len(chosen.data))
    if "village" in data:
        shared = data.village.to_numpy()
    elif "knn" in repr(chosen.exposure):
        shared = cKDTree(data[["x", "y"]]).query(data[["x", "y"]], 2)[1].min(axis=1)
    estimators = [
        rehearsed("out ~ 1", data, chosen, direction=direction, monotone=monotone)
        for monotone in ("average", "unit")
    ]
    truth, side, record = EXPECTED[noise], 1 if direction == "decrease" else -1, []
    for _ in range(reps):
        treated = estimators[0].arms[0].model.mechanism.draw(rng)
        y = NOISES[noise](rng, shared) * 1.0
        wholes = [estimator.given(treated)[1](y).whole for estimator in estimators]
        margins = [abs(whole.limit(ALPHA) - whole.estimate) or np.nan for whole in wholes]
        record.append(
            [*(side * (whole.value(ALPHA) - truth) >= 0 for whole in wholes), np.divide(*margins)]
        )
    on_average, by_unit, ratio = np.array(record).T
    return {
        "units": len(data),
        "coverage": on_average.mean(),
        'with monotone="unit"': by_unit.mean(),
        "margin over that": np.nanmedian(ratio),
    }


def _battery(title: str, measure: Any, keys: Any, reps: int, columns: list[str]) -> None:
    table = in_worlds(measure, keys, reps)
    lowest = table[columns].groupby(level=1, sort=False).min()
    show("The lowest for each outcome, with the luck of few draws", lowest)
    show(f"{title}: {len(table)} worlds, {reps} draws each", table.agg(["min", "median"]))
    for column in columns:
        show(f"The lowest in {column!r}, again", worst_again(measure, table[column], reps))


def no_cap(reps: int) -> None:
    keys = product(layouts(), KINDS, (1, -1))
    _battery("With no cap", capless, keys, reps // 5, ["against the adversary"])


def one_margin(reps: int) -> None:
    keys = product(layouts(), KINDS, (1,))
    _battery("Joint", joint, keys, reps // 5, ["coverage", "against the adversary"])


def on_average(reps: int) -> None:
    keys = product(layouts(), NOISES, ("decrease", "increase"))
    _battery("On average", average, keys, reps // 5, ["coverage"])
