"""A spread of calls whose numbers are promised. ``released.json`` holds them as 0.1.0 gave them.

Never write that file anew to make a test pass: a number may move only to correct a wrong result.
"""

import itertools

import numpy as np
import pandas as pd

import causalbound as cb

COLUMNS = [
    "estimate",
    "std_error",
    "lower",
    "upper",
    "nobs",
    "n_exposed",
    "n_set_aside",
    "variance_floor",
    "coverage",
    "mean_exposed",
    "median_margin",
]


def trial():
    data = cb.datasets.simulated_schools(120)
    place = data.lon.rank(method="first").astype(int) - 1
    village = place // 30 * 100 + data.groupby(place // 30).lat.rank(method="first") // 3
    return data.assign(
        zone=place // 30,
        village=(village * 2 + data.treat).astype(int),
        p=np.where(data.lat > 0.25, 0.6, 0.45),
        heavy=data.infections > 10,
        kind=np.array(list("abc"))[data.school % 3],
    )


ROADS = pd.DataFrame({"a": np.arange(240) % 120 + 1, "b": np.arange(240) ** 2 % 119 + 1})
EXPOSURES = {
    "own": None,
    "knn": cb.knn(4, 2),
    "radius": cb.radius(4, share=0.5),
    "network": cb.network(ROADS, 2, id="school", directed=True),
    "groups": cb.groups("village", 2),
    "rule": cb.knn(4, rule=lambda x: x.sum(axis=1) >= 3),
}
DESIGNS = {
    "assumed": None,
    "coin": cb.bernoulli(0.5),
    "each": cb.bernoulli("p"),
    "clusters": cb.bernoulli(0.5, clusters="village"),
    "complete": cb.complete(),
    "blocks": cb.complete(blocks="zone"),
    "both": cb.complete(blocks="zone", clusters="village"),
    "draws": cb.from_draws(np.random.default_rng(0).random((120, 700)) < 0.5),
}


def calls():
    """Name, function, formula, exposure and options."""
    plain, knn, coin = "infections ~ treat", EXPOSURES["knn"], DESIGNS["coin"]
    for (e, exposure), (d, design) in itertools.product(EXPOSURES.items(), DESIGNS.items()):
        for method in ("choi", "centered"):
            yield (
                f"{method} {e} {d}",
                cb.bound,
                plain,
                exposure,
                {"design": design, "method": method},
            )
        yield f"contrast {e} {d}", cb.contrast, "heavy ~ treat", exposure, {"design": design}
    for method, target, direction in itertools.product(
        ("choi", "centered", "finite"), ("treated", "control", "effect"), ("decrease", "increase")
    ):
        options = {
            "design": coin,
            "method": method,
            "target": target,
            "direction": direction,
            "cap": 90,
        }
        yield f"{method} {target} {direction}", cb.bound, plain, knn, options
    for formula in (
        "infections ~ treat + baseline + kind",
        "np.log1p(infections) ~ treat + C(zone) + poly(baseline, 2) + heavy:enrolled",
        "I(infections / enrolled) ~ I(treat == 1) + I(baseline > 20) + center(enrolled)",
        "I((infections > 5) & ~(kind == 'a')) ~ I(village % 2)",
        "I(infections.where(heavy, 0) + kind.isin(['a', 'b'])) ~ treat",
        "I(np.where(heavy ^ (zone == 1), 2, zone & 1) + (zone.astype(str) == '3')) ~ treat",
    ):
        yield formula, cb.bound, formula, knn, {"subset": np.arange(120) % 7 > 0}
    yield "exact", cb.contrast, "heavy ~ treat", None, {"method": "exact", "freq_weights": "zone"}
    yield "scan", cb.scan, plain, cb.knn_grid([3, 6], [2, 3]), {"design": coin}
    for d in ("assumed", "each", "both", "draws"):
        options = {"design": DESIGNS[d], "reps": 12, "rng": 5}
        yield f"simulate {d}", cb.simulate, plain, [None, knn], options
    yield "report", cb.report, plain, knn, {"cap": "enrolled"}


def numbers(function, formula, exposure, options):
    frame = function(formula, trial(), exposure, **options).to_frame()
    values = frame[[name for name in COLUMNS if name in frame]].to_numpy(float)
    return [float(f"{value:.13g}") for value in values.ravel()]
