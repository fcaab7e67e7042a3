"""A spread of calls whose numbers are promised. ``released.json`` holds them as 0.1.0 gave them,
and each ``released-*.json`` holds the calls that its version added, as that version gave them.

Never write those files anew to make a test pass: a number may move only to correct a wrong result.
"""

import itertools
from functools import partial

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


def staged():
    data = trial().drop(columns="treat").assign(hamlet=np.arange(120) // 6)
    return data.join(cb.assign(data, STAGES, rng=1))


STAGES = cb.two_stage("hamlet", [0.3, 0.7])


def later_calls():
    """Name, and the call that gives its table."""
    plain, adjusted = "infections ~ treat", "infections ~ treat + baseline"
    knn, coin, data = EXPOSURES["knn"], DESIGNS["coin"], trial()

    def call(function, formula, *arguments, data=data, **options):
        return lambda: function(formula, data, *arguments, **options).to_frame()

    for (e, exposure), (d, design) in itertools.product(EXPOSURES.items(), DESIGNS.items()):
        yield f"guarded {e} {d}", call(cb.bound, plain, exposure, design=design, method="guarded")
        yield f"effects {e} {d}", call(cb.effects, plain, exposure, design=design)
    for d, design in DESIGNS.items():
        yield f"effects adjusted {d}", call(cb.effects, adjusted, knn, design=design)
        yield f"effects ht {d}", call(cb.effects, plain, knn, design=design, method="ht")
        yield f"no effect {d}", call(cb.randomization_test, adjusted, design=design, reps=199)
        for e in ("knn", "radius", "network") if d != "draws" else ():
            test = call(cb.randomization_test, adjusted, EXPOSURES[e], design=design, reps=199)
            yield f"no spillover {e} {d}", test
    yield "beyond", call(cb.randomization_test, plain, cb.knn(8), beyond=cb.knn(2), reps=199)
    yield "rings", call(cb.effects, plain, cb.rings([3, 5]), design=coin)
    for target, direction, route in itertools.product(
        ("treated", "control", "effect"), ("decrease", "increase"), ("simulated", "pair-free")
    ):
        options = {"target": target, "direction": direction, "probabilities": route, "draws": 1024}
        yield (
            f"guarded {target} {direction} {route}",
            call(cb.bound, adjusted, knn, design=coin, method="guarded", cap=90, **options),
        )
    for target in ("control", "effect"):
        yield f"0/1 {target}", call(cb.bound, "heavy ~ treat", knn, target=target)
    for name, function in {"bound": cb.bound, "effects": cb.effects}.items():
        for formula in (plain, adjusted):
            yield f"stages {name} {formula}", call(function, formula, data=staged(), design=STAGES)
    yield "stages test", call(cb.randomization_test, plain, data=staged(), design=STAGES, reps=199)
    options = {"method": "guarded", "reps": 12, "rng": 5}
    yield "simulate guarded", call(cb.simulate, plain, [None, knn], **options)
    yield "simulate effect", call(cb.simulate, plain, knn, target="effect", cap=90, **options)
    designs, before = [coin, STAGES], staged().drop(columns=["treat", "saturation"])
    for name, more in {"fall": {}, "rise": {"cap": 1500}}.items():
        effects = dict.fromkeys(("direct", "spillover"), 0.2 if more else -0.2)
        planned = call(
            cb.plan, "enrolled ~ 1", designs, knn, data=before, **effects | options | more
        )
        yield f"plan {name}", planned
    for design in (coin, cb.complete(blocks="zone", clusters="village", share=0.4), STAGES):
        yield f"assign {design}", lambda design=design: cb.assign(before, design, rng=3)


def columns(frame):
    """Every numeric column. A later release may add others."""
    return {
        name: [float(f"{value:.13g}") for value in values.to_numpy(float)]
        for name, values in frame.select_dtypes("number").items()
    }


def third_calls():
    """The same for what 0.3.0 added."""
    plain, adjusted = "infections ~ treat", "infections ~ treat + baseline"
    knn, coin, data = EXPOSURES["knn"], DESIGNS["coin"], trial()
    arms = cb.complete(blocks="zone", share={"none": 0.4, "A": 0.3, "B": 0.3})
    data["arm"] = cb.assign(data, arms, rng=2).treat
    data["seen"] = data.infections.where(data.school % 9 > 0)
    data["took"] = data.treat * (data.school % 4 > 0)
    data["window"] = cb.make_clusters(data, cb.carryover(1, "school"), 3)
    data["on"] = cb.assign(data, cb.bernoulli(0.5, clusters="window"), rng=4).treat

    def call(function, formula, exposure=knn, design=coin, **options):
        return lambda: function(formula, data, exposure, design=design, **options).to_frame()

    yield "assign arms", lambda: pd.get_dummies(cb.assign(data, arms, rng=2).treat, dtype=int)
    for d in ("coin", "each", "both"):
        given = {"design": DESIGNS[d]}
        yield f"no cap {d}", call(cb.bound, "I(-infections) ~ treat", direction="increase", **given)
        yield f"joint {d}", call(cb.bound, adjusted, target="effect", joint=True, **given)
        yield f"average {d}", call(cb.bound, plain, monotone="average", **given)
        yield f"links {d}", call(cb.randomization_test, adjusted, method="links", **given)
    yield "monotonicity", lambda: cb.bound(plain, data, knn, method="guarded").monotonicity
    yield "pair-free effects", call(cb.effects, plain, probabilities="pair-free")
    for function in (cb.bound, cb.effects):
        name = function.__name__
        yield f"arms {name}", call(function, "infections ~ arm", design=arms, control="none")
        yield f"weights {name}", call(function, adjusted, weights="enrolled")
        yield f"worst {name}", call(function, "seen ~ treat", missing="worst", limits=(0, 90))
        over_time = cb.carryover(1, "school"), cb.bernoulli(0.5, clusters="window")
        yield f"carryover {name}", call(function, "infections ~ on", *over_time)
    yield "trim", call(cb.effects, "seen ~ treat", None, missing="trim")
    yield "compliers", call(cb.effects, adjusted, None, received="took")
    yield "subgroups", call(cb.effects, "infections + heavy ~ treat", None, by="kind")
    yield "outcomes test", call(cb.randomization_test, "baseline + heavy ~ treat", None, reps=199)
    guess = {"direct": -0.2, "spillover": -0.2, "outcome": "count", "reps": 12, "rng": 5}
    yield "plan counts", lambda: cb.plan("baseline ~ 1", data, coin, knn, **guess).to_frame()
    yield from _crossed_calls(data, arms)


def _crossed_calls(data, arms):
    """0.3.0's options in combination, and the tables that its results have beside the main one."""
    knn, coin, both = EXPOSURES["knn"], DESIGNS["coin"], DESIGNS["both"]
    data = data.assign(
        uneven=data.infections.where((data.treat == 0) | (data.school % 5 > 1)),
        dose=data.arm.map({"none": 0, "A": 0.5, "B": 2}).astype(float),
        day=pd.Timestamp("2024-03-01") + pd.to_timedelta(data.school, "D"),
    )

    def fit(formula, exposure=None, design=coin, function=cb.effects, **options):
        return function(formula, data, exposure, design=design, **options)

    def call(*arguments, **options):
        return lambda: fit(*arguments, **options).to_frame()

    for d in ("coin", "blocks", "both"):
        given = {"design": DESIGNS[d]}
        yield f"trim uneven {d}", call("uneven ~ treat", missing="trim", **given)
        yield f"drop {d}", call("uneven ~ treat + baseline", knn, missing="drop", **given)
        yield f"categories {d}", call("infections ~ treat + C(zone) + kind", knn, **given)
        yield f"subgroups {d}", call("infections ~ treat + baseline", by="heavy", **given)
        yield f"compliers {d}", call("infections ~ treat", received="took", **given)
    yield "worst by", call("uneven ~ treat", missing="worst", limits=(0, 90), by="kind")
    yield "clusters alike", call("infections ~ treat", None, both, average="clusters")
    yield "counts", call("infections ~ treat", cb.knn(5), counts=[2, 3])
    yield "doses", call("infections ~ dose", None, cb.complete(blocks="zone"), control=0)
    yield "arms by", call("infections + baseline ~ arm", None, arms, control="none", by="kind")
    windows = cb.bernoulli(0.5, clusters="window")
    yield "days", call("infections ~ on", cb.carryover(1, "day"), windows)
    yield "means", lambda: fit("infections ~ treat", knn).means
    yield "other level", lambda: fit("infections ~ treat", knn).conf_int(0.2).add_prefix("end")
    tried = [None, knn, cb.knn(4, 3)]
    yield (
        "joint scan",
        call("infections ~ treat", tried, function=cb.scan, target="effect", joint=True),
    )
    yield "whole report", call("infections ~ treat + baseline", knn, function=cb.report, reps=199)
    guess = {"direct": -0.2, "spillover": -0.2, "reps": 12, "rng": 5}
    before = data.assign(risk=data.baseline / 100, score=data.baseline + data.lat)
    for formula, outcome in {"risk ~ 1": "binary", "score ~ 1": None}.items():
        planned = partial(cb.plan, formula, before, coin, knn, outcome=outcome, **guess)
        yield f"plan {formula}", lambda planned=planned: planned().to_frame()
