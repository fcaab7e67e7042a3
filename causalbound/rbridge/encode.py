"""Results as plain values, from which R makes its fits."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..output import layout, markup
from ..results.base import Interval, Result
from ..results.bound import BoundResult
from ..results.contrast import ContrastResult
from ..results.report import Report
from ..results.scan import ScanResult
from ..results.simulation import SimulationResult

_FIELDS: dict[type, str] = {
    Interval: "estimate lower upper alpha nobs n_exposed method exposure exposed exposure_prob",
    BoundResult: "target direction observed_mean condition_met variance_floor n_set_aside parts",
    ContrastResult: "alternative limits",
    ScanResult: "results best lower upper alpha",
    SimulationResult: "alpha reps method",
    Report: "contrast monotone exposed html",
}


def encode(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: encode(item) for name, item in value.items()}
    if isinstance(value, list):
        return [encode(item) for item in value]
    if not isinstance(value, Result):
        return value
    outline = value._outline()
    fit = {
        ".class": type(value).__name__.removesuffix("Result").lower(),
        "notes": np.array(value.notes, object),
        "table": value.to_frame(),
        "text": markup.as_text(outline),
        "finding": outline.finding,
    }
    for kind, names in _FIELDS.items():
        if isinstance(value, kind):
            fit |= {name: encode(getattr(value, name)) for name in names.split()}
    if isinstance(value, Interval):
        fit["std_error"] = value._se
    if isinstance(value, BoundResult):
        experiment = value._question.experiment
        fit["side"] = value._side
        fit["outcome"] = np.where(experiment.subset, experiment.outcome, np.nan)
        fit["treated"] = experiment.treated
    if isinstance(value, SimulationResult):
        fit["nobs"] = value._question.experiment.subset.sum()
    return fit


def encode_map(result: BoundResult) -> dict[str, Any]:
    """Where to draw the units, with R's numbering."""
    placement = layout.place(result._layout)
    edges = np.zeros((0, 2)) if placement.edges is None else placement.edges
    return {
        "rows": placement.rows + 1,
        "x": placement.points[:, 0],
        "y": placement.points[:, 1],
        "axes": np.array(placement.axes, object),
        "aspect": placement.aspect,
        "from": edges[:, 0] + 1,
        "to": edges[:, 1] + 1,
    }
