"""Whether the data speak against monotonicity. They can never prove it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..._messages import Note
from ...exposures.neighborhoods import Neighborhoods
from ...numerics.arrays import Bools, Floats, dot, take
from ...numerics.regression import residuals
from ...output.outline import number, p_words
from ...runtime.threads import thread_map
from ...variances.links import Drawn, Links, find_links
from ..specification import Specification

STRICT = 0.002
"""The level of each check. There are three, and their p-values are approximate."""
_WORTH_THREADS = 20_000
OWN = "own treatment"
_AMONG = {"neighbors, among the treated": True, "neighbors, among the untreated": False}


class Check(NamedTuple):
    """One test of whether own or neighbors' treatment moves outcomes the wrong way."""

    name: str
    estimate: float
    pvalue: float
    """Small if the estimate has the sign that the direction rules out."""


def check_monotonicity(spec: Specification, hoods: Neighborhoods) -> list[Check]:
    """Test the assumption, by those of the three checks that the design and neighbors allow."""
    experiment, order = spec.experiment, hoods.order
    drawn = Drawn(spec.assignment.mechanism, order, experiment.treated)
    y = take(experiment.outcome, order)
    used = experiment.subset if experiment.subset.all() else take(experiment.subset, order)
    x = take(experiment.covariates.values, order) if experiment.covariates else None
    links = find_links(drawn, hoods)
    if links is not None:
        _ = links.dose

    def run(name: str) -> tuple[float, float] | None:
        if name == OWN:
            return _own(drawn, used & (drawn.p > 0) & (drawn.p < 1), y, x)
        if links is None:
            return None
        return _neighbors(links, used & (drawn.treated == _AMONG[name]) & (links.others > 0), y, x)

    names, wrong_way = [*_AMONG, OWN], 1 if spec.direction == "decrease" else -1
    results = thread_map(run, names) if len(y) > _WORTH_THREADS else map(run, names)
    found = dict(zip(names, results, strict=True))
    return [
        Check(name, result[0], float(ndtr(-wrong_way * result[1])))
        for name in (OWN, *_AMONG)
        if (result := found[name])
    ]


def _own(drawn: Drawn, rows: Bools, y: Floats, x: Floats | None) -> tuple[float, float] | None:
    """The difference between the arms, and its z."""
    if not ((rows & drawn.treated).any() and (rows & ~drawn.treated).any()):
        return None
    e = np.zeros(len(y))
    (e[rows],) = residuals(None if x is None else x[rows], y[rows])
    return drawn.between_arms(rows, e)


def _neighbors(
    links: Links, rows: Bools, y: Floats, x: Floats | None
) -> tuple[float, float] | None:
    """The slope on the share of neighbors treated, and its z."""
    at = np.flatnonzero(rows)
    if len(at) < 3:
        return None
    e, share = residuals(None if x is None else x[at], y[at], links.share[at])
    scale = dot(share, links.dose[at])
    if not scale > 1e-9:
        return None
    residual = np.zeros(len(y))
    residual[at] = e
    score = links.score(residual)
    return score.total / scale, score.z


def as_frame(checks: list[Check]) -> pd.DataFrame:
    """The checks as the table that a result shows as ``monotonicity``."""
    frame = pd.DataFrame(checks, columns=["check", "estimate", "pvalue"])
    return frame.set_index("check").astype(float)


def objection(spec: Specification, checks: list[Check], scanned: int = 1) -> Note | None:
    """The one warning, if any check fails. ``scanned`` exposures share the neighbors' level."""
    outcome, falls = spec.experiment.outcome_name, spec.direction == "decrease"
    worse, verb, other = (
        ("higher", "lower", "increase") if falls else ("lower", "raise", "decrease")
    )
    start = (
        f'The data speak against monotonicity: direction="{spec.direction}" assumes that treatment '
        f"can only {verb} {outcome}, but it is {worse}"
    )
    instead = "effects() estimates direct and spillover effects without that assumption."
    neighbors = [check for check in checks if check.name != OWN]
    own = next((check for check in checks if check.name == OWN and check.pvalue < STRICT), None)
    if own is not None:
        remedy = f'If treatment can only {other} it, pass direction="{other}".'
        if any(1 - check.pvalue < STRICT / scanned for check in neighbors):
            remedy = (
                f'direction="{other}" is doubtful too, as the neighbors\' treatment pulls the '
                f"other way. {instead}"
            )
        return Note(
            f"{start} among the treated (by {number(abs(own.estimate))}, {p_words(own.pvalue)}). "
            f"The bound may be false. {remedy}",
            cause="monotonicity",
        )
    worst = min(neighbors, key=lambda check: check.pvalue, default=None)
    if worst is None or worst.pvalue >= STRICT / scanned:
        return None
    return Note(
        f"{start} where more neighbors are treated (by {number(abs(worst.estimate))} from none to "
        f"all,{worst.name.removeprefix('neighbors,')}; {p_words(worst.pvalue)}). The bound may be "
        f"false. {instead}",
        cause="monotonicity",
    )
