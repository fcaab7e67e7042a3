"""Width beside coverage: the standard error of ``effects`` against the true spread of its estimate,
where the effect is the same for all units."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from battery import ALPHA, in_worlds, show, worst_again

import causalbound as cb
from causalbound.designs.saturations import Saturations
from causalbound.exposure_effects.estimator import LevelEstimator
from causalbound.exposure_effects.find_levels import cluster_of, find_levels
from causalbound.inputs.reading import read_study
from causalbound.probabilities.simulated.batches import Settings


def units(blocks: Any, sizes: Any = 1) -> pd.DataFrame:
    """``blocks`` are the numbers of clusters in each, and ``sizes`` the clusters' own, in turn. A
    block's units lie together on a map."""
    block = np.repeat(np.arange(len(blocks)), blocks)
    village = np.repeat(np.arange(len(block)), np.resize(sizes, len(block)))
    rng = np.random.default_rng(len(village))
    x, y = (rng.random((len(blocks), 2))[block[village]] + rng.normal(0, 0.02, (len(village), 2))).T
    data = pd.DataFrame({"block": block[village], "village": village, "x": x, "y": y})
    return data.assign(before=rng.normal(size=len(data)), out=0.0)


def _thinned(data: pd.DataFrame, rng: np.random.Generator) -> Any:
    return (rng.permutation(40) % 2 == 1)[data.village] & (rng.random(len(data)) < 0.9)


def _tilted(data: pd.DataFrame, rng: np.random.Generator) -> Any:
    return rng.random(len(data)) < np.where(rng.permutation(40) % 2, 0.65, 0.35)[data.village]


def _in_blocks(share: float) -> Any:
    def draw(data: pd.DataFrame, rng: np.random.Generator) -> Any:
        luck = rng.random((data.block.max() + 1, len(data) // (data.block.max() + 1)))
        return (luck.argsort(axis=1) < share * luck.shape[1]).ravel()

    return draw


def _balanced(data: pd.DataFrame, rng: np.random.Generator) -> Any:
    before = (data.before - data.before.mean()).to_numpy()
    while abs(before @ (treated := rng.permutation(len(data)) % 2 == 1)) > 1.5:
        pass
    return treated


HALF, THIRD = (cb.complete(blocks="block", share=share) for share in (0.5, 1 / 3))
VILLAGES = cb.complete(blocks="block", clusters="village", share=0.5)
# A function is a design that the analysis knows only by 1,000 draws. The real ones are fresh.
UNEVEN = np.ceil(np.random.default_rng(0).lognormal(2, 0.6, 60)).astype(int)
DESIGNS: dict[str, tuple[pd.DataFrame, Any]] = {
    "no blocks": (units([100]), cb.complete(share=0.3)),
    "40 pairs": (units([2] * 40), HALF),
    "40 triples": (units([3] * 40), THIRD),
    "30 blocks of 4": (units([4] * 30), HALF),
    "6 blocks of 30": (units([30] * 6), THIRD),
    "a mix of blocks": (units([2] * 20 + [4] * 8 + [6] * 4 + [30]), HALF),
    "40 uneven villages": (units([40], UNEVEN), cb.complete(clusters="village", share=0.5)),
    "20 pairs of uneven villages": (units([2] * 20, UNEVEN), VILLAGES),
    "6 blocks of 8 uneven villages": (units([8] * 6, UNEVEN), VILLAGES),
    "two stages in 20 pairs": (
        units([2] * 20, [10, 14]),
        cb.two_stage("village", [0.3, 0.7], blocks="block"),
    ),
    "two stages in 5 blocks": (
        units([12] * 5, [10, 14]),
        cb.two_stage("village", [0.2, 0.5, 0.8], blocks="block"),
    ),
    "draws: 9 in 10 of a village": (units([1] * 40, 10), _thinned),
    "draws: a village tilts its coins": (units([1] * 40, 10), _tilted),
    "draws: 40 pairs": (units([2] * 40), _in_blocks(0.5)),
    "draws: 6 blocks of 32": (units([32] * 6), _in_blocks(0.25)),
    "draws: rerandomized": (units([120]), _balanced),
}
WITH_NEIGHBORS = {
    "200 pairs": (units([2] * 200), HALF),
    "100 blocks of 4": (units([4] * 100), HALF),
    "40 blocks of 10": (units([10] * 40), HALF),
    "draws: 9 in 10 of a village": DESIGNS["draws: 9 in 10 of a village"],
}
OUTCOMES = ("informative blocks", "idle blocks", "skewed", "0/1", "uneven effects")


def _potential(data: pd.DataFrame, outcome: str) -> tuple[Any, Any]:
    """The outcome with no treatment, and each unit's effect."""
    rng, n = np.random.default_rng(OUTCOMES.index(outcome)), len(data)
    by_block, by_village, own = rng.normal(size=(3, n))
    by_block, own = by_block[data.block], own + 0.7 * by_village[data.village] + data.before
    if outcome == "0/1":
        return (by_block + own > 1).to_numpy() * 1.0, np.zeros(n)
    base = {"idle blocks": own, "skewed": np.exp(0.6 * (by_block + own))}.get(
        outcome, 3 * by_block + own
    )
    gain = 1 + (by_block + rng.normal(size=n)) * (outcome == "uneven effects")
    return base.to_numpy(), gain


def measure(design: str, outcome: str, terms: str, reps: int, seed: int) -> dict[str, float]:
    """For the total effect where there is one, else the direct. ``terms`` are the covariates, after
    "near" if there is an exposure."""
    near = terms.startswith("near")
    (data, given), rng = (WITH_NEIGHBORS if near else DESIGNS)[design], np.random.default_rng(seed)
    study = read_study(
        f"out ~ treat{terms.removeprefix('near')}", data, None, "raise", treatment="optional"
    )
    declared = given
    if callable(given):
        declared = cb.from_draws(np.column_stack([given(data, rng) for _ in range(1000)]))
    mechanism = declared._declare(study.table).mechanism.settled(rng)
    settings = Settings.checked("auto", None, 0, 1)
    levels = find_levels(study, cb.knn(4, 3) if near else None, mechanism, None, settings)
    estimator = LevelEstimator(
        levels, study.experiment, mechanism, "hajek", "units", cluster_of(mechanism, levels)
    )
    possible = [p for t, (_, p) in levels.comparisons().items() if t[:5] in ("direc", "total")]
    pair = next(p for p in reversed(possible) if estimator.kept(*p).any())
    (base, gain), record = _potential(data, outcome), []
    truth = gain[levels.hoods.order][estimator.kept(*pair)].mean()
    for _ in range(reps):
        treated, saturation = (
            mechanism.deal(rng)
            if isinstance(mechanism, Saturations)
            else (given(data, rng) if callable(given) else mechanism.draw(rng), None)
        )
        found = estimator.estimate(
            estimator.draw(treated, base + gain * treated, saturation), *pair
        )
        lower, upper = found.interval(ALPHA)
        record.append((found.value, found.se, lower <= truth <= upper))
    value, se, covered = np.array(record).T
    return {
        "coverage": covered.mean(),
        "error over spread": np.nanmedian(se) / np.nanstd(value),
        "median error": np.nanmedian(se),
    }


def precision(reps: int) -> None:
    keys = [
        (design, outcome, terms)
        for design, outcome, terms in product(DESIGNS, OUTCOMES, ("", " + before", " + C(block)"))
        if terms != " + C(block)" or ("blocks=" in repr(DESIGNS[design][1]))
    ]
    table = in_worlds(measure, keys, reps // 2)
    constant = table.drop("uneven effects", level=1)["error over spread"]
    by_design = pd.DataFrame(
        {
            "lowest coverage": table.coverage.groupby(level=0, sort=False).min(),
            "median ratio": constant.groupby(level=0, sort=False).median(),
            "highest ratio": constant.groupby(level=0, sort=False).max(),
        }
    )
    show(f"No exposure: {len(table)} worlds, {reps // 2} draws each", by_design)
    show("The lowest, again", worst_again(measure, table.coverage, reps // 2))
    show("The widest, again", worst_again(measure, constant, reps // 2, highest=True))
    keys = list(product(WITH_NEIGHBORS, OUTCOMES[::2], ("near", "near + C(block)")))
    keys = [key for key in keys if key[2] == "near" or not key[0].startswith("draws")]
    show("With an exposure", in_worlds(measure, keys, reps // 4))
