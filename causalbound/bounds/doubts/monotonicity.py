"""Whether the data speak against monotonicity. They can never prove it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..._messages import Note
from ...designs.mechanism import Mechanism
from ...exposures.neighborhoods import Neighborhoods
from ...inputs.experiment import Experiment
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
AMONG = {"neighbors, among the treated": True, "neighbors, among the untreated": False}


class Check(NamedTuple):
    """One test of whether own or neighbors' treatment moves outcomes the wrong way."""

    name: str
    estimate: float
    pvalue: float
    """Small if the estimate has the sign that the direction rules out."""


def check_monotonicity(spec: Specification, hoods: Neighborhoods) -> list[Check]:
    """Test the assumption, by those of the three checks that the design and neighbors allow."""
    if (arms := spec.experiment.arms) is None or not arms.several:
        return run_checks(spec.experiment, spec.assignment.mechanism, hoods, spec.direction)
    return between(spec, hoods, arms.arm, arms.control)


def between(spec: Specification, hoods: Neighborhoods, first: int, second: int) -> list[Check]:
    """The checks that one arm of several does no worse than another, given the rest."""
    arms, mechanisms = spec.experiment.arms, spec.assignment.arms
    assert arms is not None
    assert mechanisms is not None
    pair = (arms.code == first) | (arms.code == second)
    experiment = replace(spec.experiment.among(pair), treated=arms.code == first)
    return run_checks(experiment, mechanisms.between(first, second, ~pair), hoods, spec.direction)


def run_checks(
    experiment: Experiment, mechanism: Mechanism, hoods: Neighborhoods, direction: str
) -> list[Check]:
    """On the units that have an outcome."""
    order, measured = hoods.order, experiment.measured
    drawn, y = Drawn(mechanism, order, experiment.treated), take(experiment.outcome, order)
    used = measured if measured.all() else take(measured, order)
    x = take(experiment.covariates.values, order) if experiment.covariates else None
    links = find_links(drawn, hoods)
    if links is not None:
        _ = links.dose

    def run(name: str) -> tuple[float, float] | None:
        if name == OWN:
            return _own(drawn, used & (drawn.p > 0) & (drawn.p < 1), y, x)
        if links is None:
            return None
        return _neighbors(links, used & (drawn.treated == AMONG[name]) & (links.others > 0), y, x)

    names = [*AMONG, OWN]
    results = thread_map(run, names) if len(y) > _WORTH_THREADS else map(run, names)
    return as_checks(dict(zip(names, results, strict=True)), direction)


def as_checks(found: dict[str, tuple[float, float] | None], direction: str) -> list[Check]:
    """From the estimate and the z of each check that could be made."""
    wrong_way = 1 if direction == "decrease" else -1
    return [
        Check(name, result[0], float(ndtr(-wrong_way * result[1])))
        for name in (OWN, *AMONG)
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
