"""Coverage of ``effects`` on every layout, where the exposure is right and effects vary by unit."""

from __future__ import annotations

from itertools import product
from typing import Any

import joblib
import numpy as np
import pandas as pd
from battery import show
from worlds import World, layouts

from causalbound.designs.saturations import Saturations
from causalbound.exposure_effects.diagnostics import comparison_notes
from causalbound.exposure_effects.estimator import LevelEstimator
from causalbound.exposure_effects.find_levels import cluster_of, find_levels
from causalbound.exposure_effects.tails import Tails
from causalbound.inputs.reading import read_study
from causalbound.probabilities.simulated.batches import Settings

KINDS = (
    "Poisson(6)",
    "skewed counts",
    "lognormal",
    "0/1 at 20%",
    "0/1 at 3%",
    "smooth",
    "a hot spot",
    "rare covariate levels",
)


def measure(layout: str, outcome: str, copies: int, reps: int) -> list[dict[str, Any]]:
    """``copies`` of the layout lie side by side, so that there are larger worlds too."""
    world, rng = World.of(layout, outcome), np.random.default_rng(3)
    apart = {"x": 2, "block": 1000, "pair": 1000, "village": 1000}
    data = pd.concat(
        [
            world.data.assign(
                **{c: world.data[c] + k * step for c, step in apart.items() if c in world.data}
            )
            for k in range(copies)
        ],
        ignore_index=True,
    )
    study = read_study(world.formula, data, None, "raise", treatment="optional")
    mechanism = world.layout.design._declare(study.table).mechanism.settled(rng)
    exposure = None if layout == "two stages" else world.layout.exposure
    levels = find_levels(study, exposure, mechanism, None, Settings.checked("auto", None, 0, 1))
    estimator = LevelEstimator(
        levels, study.experiment, mechanism, "hajek", "units", cluster_of(mechanism, levels)
    )
    n, order = len(data), levels.hoods.order
    gains = (
        rng.gamma(2, 0.25, (2, len(levels.values), n))
        * np.add.outer([0, 1], range(len(levels.values)))[..., None]
    )
    potential = data.out.to_numpy() * (1 + gains) + data.out.std() * gains
    pairs = {
        t: p
        for t, p in levels.comparisons().items()
        if t != "spillover on treated" and p[0][0] is not None and estimator.kept(*p).any()
    }
    record = []
    for _ in range(reps):
        treated, saturation = (
            mechanism.deal(rng)
            if isinstance(mechanism, Saturations)
            else (mechanism.draw(rng), None)
        )
        place = levels.hoods.by_row(levels.classify(treated[order], saturation))
        draw = estimator.draw(treated, potential[treated * 1, place, np.arange(n)], saturation)
        tails = Tails(estimator, draw)
        for term, pair in pairs.items():
            first, second = (potential[own, levels.values.index(value)] for own, value in pair)
            estimate = estimator.estimate(draw, *pair)
            lower, upper = estimate.interval(0.05)
            notes = comparison_notes({term: estimate}, study.experiment, tails)
            truth = (first - second)[order][estimator.kept(*pair)].mean()
            if not estimate.failure:
                warned = any(note.doubt and note.cause != "left out" for note in notes)
                record.append((term, lower <= truth <= upper, warned, estimate.value, estimate.se))
    draws = pd.DataFrame(record, columns=["term", "covered", "warned", "value", "se"])
    return [
        {
            "world": f"{layout} ×{copies}; {outcome}; {term}",
            "coverage": rows.covered.mean(),
            "warned": rows.warned.mean(),
            "missed unwarned": (~rows.warned & ~rows.covered).sum() / reps,
            "error over spread": rows.se.median() / rows.value.std(),
        }
        for term, rows in draws.groupby("term")
    ]


def effects(reps: int) -> None:
    keys = [key for key in product(layouts(), KINDS, (1, 4)) if key[0] != "hubs" or key[2] == 1]
    found = joblib.Parallel(-1)(joblib.delayed(measure)(*key, reps // 4) for key in keys)
    table = pd.DataFrame([row for rows in found for row in rows]).set_index("world")
    healthy, silent = table.coverage >= 0.94, table["missed unwarned"]
    show(f"{len(keys)} worlds, {len(table)} comparisons", table.agg(["min", "median", "max"]))
    print(
        f"{healthy.sum()} cover 0.94 or more; {table.warned[healthy].mean():.3f} of their draws "
        f"warn, and over a tenth in {(table.warned[healthy] > 0.1).sum()} of them. "
        f"{(table.coverage < 0.9).sum()} cover under 0.90. In {(silent > 0.08).sum()}, over 0.08 "
        "of draws miss with no warning."
    )
    show("Those that miss most with no warning", table.nlargest(12, "missed unwarned"))
