"""The size of the randomization tests, and the power of the focal set against a random half."""

from __future__ import annotations

import warnings

import joblib
import numpy as np
from worlds import World

import causalbound as cb
from causalbound.exposures.mapping import build_one
from causalbound.inputs.table import Table
from causalbound.planning.rehearsal import Outcomes

LAYOUTS = (
    "300 on a map",
    "8 blocks",
    "matched pairs",
    "a sprawling town",
    "hubs",
    "households",
    "villages that touch",
    "two stages",
)


def measure(layout: str, reps: int) -> str:
    warnings.simplefilter("ignore", cb.CausalBoundWarning)
    world, rng = World.of(layout, "Poisson(6)"), np.random.default_rng(1)
    exposure, design, data = world.layout.exposure, world.layout.design, world.data
    reach = build_one(exposure, Table(data)).neighborhoods
    direct, everyone = rng.normal(0, 2, len(data)), np.ones(len(data), bool)
    spilling = Outcomes(data.out.to_numpy(), everyone, False, 0, -0.5, reach)
    # A random half of what was randomized, as a user would pick it.
    cells = (
        data.village
        if "village" in repr(design) and "stage" not in layout
        else data.pair
        if "pair" in layout
        else data.index
    )

    def rejects(drawn, outcome, exposure, **options) -> bool:
        test = cb.randomization_test(
            "out ~ treat",
            drawn.assign(out=outcome),
            exposure,
            design=design,
            reps=199,
            rng=rng,
            **options,
        )
        return test.pvalue <= 0.05

    record = []
    for _ in range(reps):
        drawn = data.join(cb.assign(data, design, rng=rng))
        own, half = direct * drawn.treat, (rng.random(len(data)) < 0.5)[cells]
        spilled = spilling.expected(drawn.treat.to_numpy() == 1) + own
        record.append(
            (
                rejects(drawn, data.out, None),
                rejects(drawn, data.out + own, exposure),
                rejects(drawn, spilled, exposure),
                rejects(drawn, spilled, exposure, focal=half),
            )
        )
    return f"| {layout} | " + " | ".join(f"{share:.3f}" for share in np.mean(record, axis=0)) + " |"


def tests(reps: int) -> None:
    print(
        "\n| Layout | Size, no effect | Size, no spillover | Power | Power, random half "
        "|\n|---|--:|--:|--:|--:|"
    )
    print(
        *joblib.Parallel(-1)(joblib.delayed(measure)(name, reps // 2) for name in LAYOUTS), sep="\n"
    )
