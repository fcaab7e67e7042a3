"""The size of the randomization tests, and the power of the two tests of spillover."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np
from battery import ALPHA, in_worlds, show, worst_again
from worlds import MORE_OUTCOMES, OUTCOMES, World, layouts

import causalbound as cb
from causalbound.exposures.mapping import build_one
from causalbound.inputs.reading import read_study
from causalbound.randomization.links import LinksTest, NoLinksTest

LAYOUTS = [name for name, layout in layouts().items() if layout.exposure is not None]


def by_layout(layout: str, reps: int, seed: int) -> dict[str, float]:
    """Direct effects vary between units. Spillover takes up to three tenths off the outcome."""
    world, rng = World.of(layout, "Poisson(6)"), np.random.default_rng(seed)
    exposure, design, data = world.layout.exposure, world.layout.design, world.data
    hoods = build_one(
        exposure, read_study("out ~ 1", data, None, "raise", treatment="absent").table
    )
    hoods, direct = hoods.neighborhoods, rng.normal(0, 2, len(data))

    def rejects(drawn, outcome, exposure, **options) -> bool:
        given = {"design": design, "reps": 199, "rng": rng} | options
        test = cb.randomization_test("out ~ treat", drawn.assign(out=outcome), exposure, **given)
        return test.pvalue <= ALPHA

    record = []
    for _ in range(reps):
        drawn = data.join(cb.assign(data, design, rng=rng))
        own, treated = direct * drawn.treat, drawn.treat.to_numpy()[hoods.order] == 1
        share = hoods.by_row((hoods.count(treated) - treated) / np.maximum(hoods.sizes - 1, 1))
        spilled = data.out * (1 - 0.3 * share) + own
        record.append(
            (
                rejects(drawn, data.out, None),
                rejects(drawn, data.out + own, exposure),
                rejects(drawn, spilled, exposure),
                rejects(drawn, spilled, exposure, method="links"),
            )
        )
    names = ("size, no effect", "size, focal", "power, focal", "power, links")
    return dict(zip(names, np.mean(record, axis=0), strict=True))


def links_size(layout: str, outcome: str, effect: str, reps: int, seed: int) -> dict[str, float]:
    """No spillover. The direct effect is none, or varies with the outcome, the place and the number
    of neighbors."""
    world, rng = World.of(layout, outcome), np.random.default_rng(seed)
    study = read_study(world.formula, world.data, None, "raise", treatment="optional")
    mechanism = world.layout.design._declare(study.table).mechanism.settled(rng)
    hoods, base = (
        build_one(world.layout.exposure, study.table).neighborhoods,
        study.experiment.outcome,
    )
    degree = hoods.by_row(np.bincount(hoods.members.indices))
    uneven = np.sin(6 * world.data.x.to_numpy()) + rng.normal(size=len(base)) + np.log(degree)
    gain, record = (base + base.std() * uneven) * (effect == "uneven"), []
    for _ in range(reps):
        treated = mechanism.draw(rng)
        drawn = replace(study.experiment, treated=treated, outcome=base + gain * treated)
        try:
            test = LinksTest.of(drawn, mechanism, hoods, None)
        except NoLinksTest:
            continue
        record.append((test.pvalue("two-sided") <= ALPHA, bool(test.notes)))
    rejected, warned = np.array(record).T
    return {
        "size": rejected.mean(),
        "warned": warned.mean(),
        "unwarned": (rejected & ~warned).mean(),
    }


def tests(reps: int) -> None:
    show(f"{reps // 4} experiments each", in_worlds(by_layout, zip(LAYOUTS), reps // 4))


def links(reps: int) -> None:
    kinds = [kind for kind in (*OUTCOMES, *MORE_OUTCOMES) if kind != "real effects"]
    table = in_worlds(links_size, product(LAYOUTS, kinds, ("none", "uneven")), reps // 4)
    show(f"Size of the links test: {len(table)} worlds", table.agg(["median", "mean", "max"]))
    show("The highest, again", worst_again(links_size, table["size"], reps // 4, 12, highest=True))
