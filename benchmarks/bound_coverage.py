"""The bounds on every world, and a search for outcomes that break the guarded one.

It uses the package's own estimators directly, so that all methods see the same draws.
"""

from __future__ import annotations

from itertools import product
from typing import Any

import joblib
import numpy as np
import pandas as pd
from battery import in_worlds, show, worst_again
from worlds import OUTCOMES, World, layouts

from causalbound.bounds.doubts.guard_check import fires
from causalbound.bounds.mean import MeanEstimator, prepared_arms
from causalbound.bounds.specification import Options, specify
from causalbound.exposures.mapping import build_one
from causalbound.inputs.reading import read_study

ALPHA = 0.05


def estimator(world: World, method: str, route: str = "auto") -> MeanEstimator | None:
    """``None`` where the method does not apply."""
    formula = "out ~ 1" if method in ("choi", "finite") else world.formula
    study = read_study(formula, world.data, None, "raise", treatment="optional")
    try:
        spec = specify(study, Options(world.layout.design, method, probabilities=route))
    except ValueError:
        return None
    return prepared_arms(spec, build_one(world.layout.exposure, study.table))[0]


def measure(
    layout: str, outcome: str, reps: int, names: list[str], seed: int = 1
) -> list[dict[str, Any]]:
    world, rng = World.of(layout, outcome), np.random.default_rng(seed)
    found = {name: estimator(world, *name.split(", ")) for name in names}
    arms = {name: arm for name, arm in found.items() if arm}
    outcomes, truth, record = world.outcomes(), world.data.out.mean(), []
    for _ in range(reps):
        treated = arms["guarded"].model.mechanism.draw(rng)
        bounds = {
            name: arm.given(arm.exposed(treated))(outcomes(treated)) for name, arm in arms.items()
        }
        uppers = {name: bound.interval(ALPHA)[1] for name, bound in bounds.items()}
        for name, upper in uppers.items():
            margin = upper - bounds[name].estimate
            warned = fires(name, upper, margin, uppers["guarded"], rises=False)
            warned = warned and upper < outcomes(treated).mean()
            missed = upper < truth * (1 - 1e-12)
            record.append((name, not missed, missed and not warned, warned, upper - truth))
    draws = pd.DataFrame(record, columns=["method", "coverage", "silent", "warned", "margin"])
    table = draws.groupby("method").agg(
        {"coverage": "mean", "silent": "mean", "warned": "mean", "margin": "median"}
    )
    return table.reset_index().assign(layout=layout, outcome=outcome).to_dict("records")


def battery(reps: int, names: list[str]) -> None:
    jobs = (joblib.delayed(measure)(*key, reps, names) for key in product(layouts(), OUTCOMES))
    table = pd.DataFrame([row for rows in joblib.Parallel(-1)(jobs) for row in rows])
    table = table.set_index(["layout", "outcome"])
    base = table[table.method == names[0]].margin
    print(
        f"\n| Method | Worlds | Lowest coverage | Under 0.94 | Under 0.925 | Margin against "
        f"{names[0]} | Warned where it covers 0.94 | Most missed unwarned | Worst world |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|---|")
    for name in names:
        rows = table[table.method == name]
        checked = (
            f"{rows.warned[rows.coverage >= 0.94].mean():.3f} | {rows.silent.max():.3f}"
            if name in ("choi", "centered")
            else " | "
        )
        print(
            f"| {name} | {len(rows)} | {rows.coverage.min():.3f} | {(rows.coverage < 0.94).sum()} "
            f"| {(rows.coverage < 0.925).sum()} | {(rows.margin / base).median():.2f} | {checked} "
            f"| {'; '.join(rows.coverage.idxmin())} |"
        )
    if names[0] == "guarded":
        change = (table[table.method == names[1]].margin / base - 1).abs()
        print(
            f"The simulated margin is within 5% of the exact one in {(change <= 0.05).sum()} "
            f"worlds."
        )
        print(change.nlargest(4).round(3).to_string())
    for method in set(names) & {"guarded", "choi", "centered"}:
        rows = table[table.method == method]
        worst = rows.nsmallest(4, "coverage") if method == "guarded" else rows.nlargest(4, "silent")
        print(worst.round(3).to_string(header=False))


def _centered(layout: str, outcome: str, reps: int, seed: int) -> dict[str, float]:
    row, _ = measure(layout, outcome, reps, ["centered", "guarded"], seed)
    return {name: row[name] for name in ("coverage", "warned", "silent")}


def centered_warnings(reps: int) -> None:
    """On other draws than those on which the check's threshold was chosen."""
    table = in_worlds(_centered, product(layouts(), OUTCOMES), reps, seed=3)
    sound = table.warned[table.coverage >= 0.94]
    print(f"\ncentered warns in {sound.mean():.3f} of draws in {len(sound)} worlds that cover 0.94")
    again = worst_again(_centered, table.silent, reps, highest=True)
    show("Those that miss most with no warning, on fresh draws", again)


def methods(reps: int) -> None:
    battery(reps, ["choi", "centered", "guarded", "finite"])
    centered_warnings(reps * 3 // 10)


def routes(reps: int) -> None:
    battery(reps * 3 // 10, ["guarded", "guarded, simulated", "guarded, pair-free"])


def _search(layout: str, reps: int) -> tuple[float, str]:
    """Outbreaks of many sizes and places, in three heats. Each heat has fresh draws, so that the
    last is not flattered by the choice."""
    world, rng = World.of(layout, "Poisson(6)"), np.random.default_rng(2)
    arm, xy = estimator(world, "guarded"), world.data[["x", "y"]].to_numpy()
    assert arm is not None
    centers = rng.choice(len(xy), 8, replace=False)
    outbreaks = list(product(centers.tolist(), (5, 6, 7, 8, 9, 10, 11, 13, 16, 20)))
    for count, finalists in ((reps // 4, 8), (reps, 1), (4 * reps, 1)):
        fits = [arm.given(arm.exposed(arm.model.mechanism.draw(rng))) for _ in range(count)]
        found = []
        for center, size in outbreaks:
            y = outbreak(xy, center, size)
            found.append(
                (
                    np.mean([fit(y).interval(ALPHA)[1] >= y.mean() * (1 - 1e-12) for fit in fits]),
                    center,
                    size,
                )
            )
        outbreaks = [(center, size) for _, center, size in sorted(found)[:finalists]]
    coverage, center, size = min(found)
    return float(coverage), f"{layout} | the {size} nearest to row {center}"


def outbreak(xy: Any, center: int, size: int) -> Any:
    y = np.zeros(len(xy))
    y[np.argsort(np.hypot(*(xy - xy[center]).T))[:size]] = 1
    return y


def search(reps: int) -> None:
    print("\n| Coverage | Layout | Units with an event |\n|--:|---|---|")
    jobs = (joblib.delayed(_search)(name, reps) for name in layouts())
    for coverage, words in sorted(joblib.Parallel(-1)(jobs)):
        print(f"| {coverage:.3f} | {words} |")
