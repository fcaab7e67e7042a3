"""Coverage of ``effects`` on every layout, where the exposure is right, and how well it warns."""

from __future__ import annotations

from itertools import product
from typing import Any

import joblib
import numpy as np
import pandas as pd
from battery import show, worst_again
from worlds import World, layouts

import causalbound as cb
from causalbound.designs.saturations import Saturations
from causalbound.exposure_effects.diagnostics import comparison_notes
from causalbound.exposure_effects.estimator import LevelEstimator
from causalbound.exposure_effects.find_levels import cluster_of, find_levels
from causalbound.exposure_effects.tails import Tails
from causalbound.inputs.reading import read_study
from causalbound.probabilities.simulated.batches import Settings
from causalbound.variances.comparison import Comparisons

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
OTHER_KINDS = (
    "Pareto(1.5)",
    "a hot fifth",
    "an outbreak",
    "normal",
    "spending, with last year's",
    "informative blocks",
)
OTHER_EFFECTS = ("constant", "noisy", "damping")
"""The warnings' thresholds were not chosen on these outcomes or effects."""
Key = tuple[str, str, str, int]
"""A layout, an outcome, an effect, and how many copies of the layout lie side by side."""


def potential_outcomes(out: Any, effect: str, n_values: int, rng: np.random.Generator) -> Any:
    """By own treatment, exposure and unit."""
    steps, shape = np.add.outer([0, 1], range(n_values))[..., None], (2, n_values, len(out))
    if effect == "constant":
        return out + 0.3 * out.std() * steps
    if effect == "noisy":
        return out + out.std() * steps * rng.normal(0, 1.5, shape)
    if effect == "damping":
        return out.mean() + (out - out.mean()) / (1 + steps) + 0.3 * out.std() * steps
    gains = rng.gamma(2, 0.25, shape) * steps
    return out * (1 + gains) + out.std() * gains


def simulated(
    key: Key, reps: int, seed: int, only: str | None = None, steps: float = np.inf
) -> pd.DataFrame:
    """A row for each draw and comparison that has an interval. The seed changes the draws alone."""
    layout, outcome, effect, copies = key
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
        levels,
        study.experiment,
        mechanism,
        "hajek",
        "units",
        cluster_of(mechanism, levels),
        Comparisons(levels.hoods, levels.rule, mechanism, steps=steps),
    )
    n, order = len(data), levels.hoods.order
    potential = potential_outcomes(data.out.to_numpy(), effect, len(levels.values), rng)
    pairs = {
        t: p
        for t, (_, p) in levels.comparisons().items()
        if t != "spillover on treated" and p[0][0] is not None and estimator.kept(*p).any()
    }
    pairs = pairs if only is None else {only: pairs[only]}
    record, rng = [], np.random.default_rng(seed)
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
            notes = comparison_notes({term: estimate}, study.experiment, tails, levels)
            truth = (first - second)[order][estimator.kept(*pair)].mean()
            if not estimate.failure:
                warned = any(note.doubt and note.cause != "left out" for note in notes)
                covered = lower <= truth <= upper
                record.append((term, covered, warned, estimate.value, estimate.se, upper - lower))
    return pd.DataFrame(record, columns=["term", "covered", "warned", "value", "se", "width"])


def figures(rows: pd.DataFrame, reps: int) -> dict[str, float]:
    return {
        "coverage": rows.covered.mean(),
        "warned": rows.warned.mean(),
        "missed unwarned": (~rows.warned & ~rows.covered).sum() / reps,
        "error over spread": rows.se.median() / rows.value.std(),
    }


def measure(
    layout: str, outcome: str, effect: str, copies: int, term: str, reps: int, seed: int
) -> dict[str, float]:
    return figures(simulated((layout, outcome, effect, copies), reps, seed, term), reps)


def battery(title: str, keys: list[Key], reps: int) -> None:
    found = joblib.Parallel(-1)(joblib.delayed(simulated)(key, reps, 1) for key in keys)
    table = pd.DataFrame(
        {
            (*key, term): figures(rows, reps)
            for key, draws in zip(keys, found, strict=True)
            for term, rows in draws.groupby("term")
        }
    ).T
    healthy, silent = table.coverage >= 0.94, table["missed unwarned"]
    show(f"{len(keys)} {title}, {len(table)} comparisons", table.agg(["min", "median", "max"]))
    print(
        f"{healthy.sum()} cover 0.94 or more; {table.warned[healthy].mean():.3f} of their draws "
        f"warn, and over a tenth in {(table.warned[healthy] > 0.1).sum()} of them. "
        f"{(table.coverage < 0.9).sum()} cover under 0.90. In {(silent > 0.08).sum()}, over 0.08 "
        "of draws miss with no warning."
    )
    count = max(8, int((silent > 0.08).sum()))
    again = worst_again(measure, silent, reps, count, highest=True)
    show("Those that miss most with no warning, on fresh draws", again)


def effects(reps: int) -> None:
    keys = [
        (layout, outcome, "gains", copies)
        for layout, outcome, copies in product(layouts(), KINDS, (1, 4))
        if layout != "hubs" or copies == 1
    ]
    battery("worlds", keys, reps // 4)
    others = [
        (layout, outcome, OTHER_EFFECTS[(i + j) % len(OTHER_EFFECTS)], 1)
        for (i, layout), (j, outcome) in product(enumerate(layouts()), enumerate(OTHER_KINDS))
    ]
    battery("other worlds", others, reps // 4)


def _both_routes(layout: str, outcome: str, reps: int) -> pd.DataFrame:
    usual, free = (
        simulated((layout, outcome, "gains", 1), reps, 1, steps=steps).groupby("term")
        for steps in (np.inf, 0)
    )
    found = {
        "coverage": usual.covered.mean(),
        "pair-free": free.covered.mean(),
        "intervals ratio": free.size() / usual.size(),
        "width ratio": free.width.median() / usual.width.median(),
    }
    return pd.DataFrame(found).assign(layout=layout, outcome=outcome)


def pair_free(reps: int) -> None:
    """The variance for hubs against the usual one, on the same draws."""
    exposed = [
        name for name, layout in layouts().items() if layout.exposure and "stages" not in name
    ]
    keys = list(product(exposed, ("Poisson(6)", "lognormal", "0/1 at 20%", "smooth")))
    table = pd.concat(
        joblib.Parallel(-1)(joblib.delayed(_both_routes)(*k, reps // 5) for k in keys)
    )
    table["gain"] = table["pair-free"] - table.coverage
    show(f"{len(table)} comparisons", table.describe().loc[["min", "50%", "max"]])
    ratios = table.fillna({"intervals ratio": 0}).groupby("layout")
    show("Medians by layout", ratios[["intervals ratio", "width ratio"]].median())
    show("Those that lose most", table.nsmallest(6, "gain"))
    show("Width ratio on networks of 20,000", _on_networks())


def _on_networks(n: int = 20_000) -> pd.DataFrame:
    """One draw on each, with outcomes that rise with a user's degree."""
    import networkx as nx

    rng, found = np.random.default_rng(0), {}
    for triangles in (0, 0.6):
        graph = nx.powerlaw_cluster_graph(n, 5, triangles, seed=0)
        degree = np.array([count for _, count in graph.degree])
        data = pd.DataFrame({"id": range(n), "treat": rng.random(n) < 0.5})
        data["out"] = np.log(degree) + data.treat + rng.normal(size=n)
        given = "out ~ treat", data, cb.network(graph, share=0.6, id="id")
        usual, free = (
            cb.effects(*given, design=cb.bernoulli(0.5), probabilities=route).conf_int()
            for route in ("auto", "pair-free")
        )
        found[f"chance of a triangle {triangles}"] = (free[1] - free[0]) / (usual[1] - usual[0])
    return pd.DataFrame(found)
