"""How often a covariate is said to follow the draw: baseline ones, and ones made from the draw."""

from __future__ import annotations

import numpy as np
import pandas as pd
from battery import in_worlds, show
from scipy.spatial import cKDTree
from worlds import OUTCOMES, layouts

import causalbound as cb
from causalbound.checks.balance import balance_notes, neighbor_balance_notes
from causalbound.designs.assignment import read_design
from causalbound.exposures.mapping import build_one
from causalbound.inputs.reading import read_study

BASELINE = {
    "one skewed": "lognormal",
    "one rare": "rare",
    "five, and a category": "lognormal + rare + smooth + hot + counts + C(kind)",
}
DRAWN = {"treated nearby": "counts + nearby"}


def warned(name: str, covariates: str, reps: int, seed: int) -> dict[str, float]:
    layout, rng = layouts()[name], np.random.default_rng(seed)
    data = layout.data
    made = {
        "lognormal": "lognormal",
        "rare": "0/1 at 3%",
        "smooth": "smooth",
        "hot": "a hot spot",
        "counts": "skewed counts",
    }
    data = data.assign(**{k: OUTCOMES[kind](data, rng) * 1.0 for k, kind in made.items()})
    data = data.assign(out=rng.normal(size=len(data)), kind=rng.zipf(2, len(data)).clip(0, 8))
    near = cKDTree(data[["x", "y"]]).query(data[["x", "y"]], 6)[1][:, 1:]
    formula, hoods, times = f"out ~ treat + {(BASELINE | DRAWN)[covariates]}", None, 0
    for _ in range(reps):
        trial = pd.concat([data, cb.assign(data, layout.design, rng=rng)], axis=1)
        trial["nearby"] = trial.treat.to_numpy()[near].sum(axis=1)
        study = read_study(formula, trial, None, "raise")
        mechanism = read_design(layout.design, study).mechanism
        hoods = hoods or build_one(layout.exposure, study.table).neighborhoods
        notes = balance_notes(study.experiment, mechanism)
        times += bool(notes or neighbor_balance_notes(study.experiment, mechanism, hoods))
    return {"warned": times / reps}


def covariates(reps: int) -> None:
    for title, kinds, draws in (("False alarms", BASELINE, reps), ("Power", DRAWN, reps // 10)):
        keys = [(name, kind) for name in layouts() for kind in kinds]
        show(f"{title} of the check on covariates", in_worlds(warned, keys, draws).warned.unstack())
