"""Whether the data speak against monotonicity. They can never prove it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ...designs.mechanism import Mechanism
from ...exposures.neighborhoods import Neighborhoods
from ...inputs.experiment import Experiment
from ...numerics.arrays import Bools, Floats, dot, take
from ...numerics.regression import residuals
from ...runtime.threads import thread_map
from ...variances.links import Drawn, Links, find_links
from ..specification import Specification

STRICT = 0.002
"""The level of a warning. It is low, as there are several checks, with approximate p-values."""
_WORTH_THREADS = 20_000
OWN, POOLED = "own treatment", "neighbors, among all"
AMONG = {"neighbors, among the treated": True, "neighbors, among the untreated": False}
FEWEST = 3
"""The units that a slope needs."""
Found = tuple[float, float] | None
"""A check's estimate and z, if it could be made."""


class Check(NamedTuple):
    """One test of whether own or neighbors' treatment moves outcomes the wrong way."""

    name: str
    estimate: float
    pvalue: float
    """Small if the estimate has the sign that the direction rules out."""

    @property
    def level(self) -> float:
        """The p-value under which it warns. The checks within the two arms share one level."""
        return STRICT / len(AMONG) if self.name in AMONG else STRICT


def check_monotonicity(spec: Specification, hoods: Neighborhoods) -> list[Check]:
    """Test the assumption, by those of the four checks that the design and neighbors allow."""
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
    """On the units that have an outcome, with their weights."""
    order, measured = hoods.order, experiment.measured
    drawn, y = Drawn(mechanism, order, experiment.treated), take(experiment.outcome, order)
    used = measured if measured.all() else take(measured, order)
    x = take(experiment.covariates.values, order) if experiment.covariates else None
    weight = None if experiment.weight is None else take(experiment.weight, order)

    def left(rows: Bools, x: Floats | None, *columns: Floats) -> Floats:
        """Each column's residuals among the rows, and 0 elsewhere."""
        at, found = np.flatnonzero(rows), np.zeros((len(columns), len(y)))
        if len(at):
            found[:, at] = residuals(
                None if x is None else x[at],
                *(column[at] for column in columns),
                weight=None if weight is None else weight[at],
            )
        return found

    def own() -> Found:
        rows = used & (drawn.p > 0) & (drawn.p < 1)
        if not ((rows & drawn.treated).any() and (rows & ~drawn.treated).any()):
            return None
        return drawn.between_arms(rows, left(rows, x, y)[0], weight)

    jobs: dict[str, Callable[[], Found]] = {OWN: own}
    if (links := find_links(drawn, hoods)) is not None:
        links.prepare()
        linked = used & (links.others > 0)
        rows = {name: linked & (drawn.treated == arm) for name, arm in AMONG.items()}
        fits = {name: left(rows[name], x, y, links.share) for name in AMONG}
        rows[POOLED] = linked
        if x is None:
            # The regression on own treatment alone leaves what the two arms' means left.
            fits[POOLED] = np.add(*fits.values())
        else:
            fits[POOLED] = left(linked, np.column_stack([drawn.treated, x]), y, links.share)
        for name, fit in fits.items():
            if np.count_nonzero(rows[name]) >= FEWEST:
                jobs[name] = partial(_slope, links, *(fit if weight is None else fit * weight))
    each = thread_map if len(y) > _WORTH_THREADS else map
    results = each(lambda job: job(), list(jobs.values()))
    return as_checks(dict(zip(jobs, results, strict=True)), direction)


def _slope(links: Links, outcome: Floats, share: Floats) -> Found:
    """On the share of neighbors treated, from the weighted residuals of both."""
    scale = dot(share, links.excess_share)
    if not scale > 1e-9:
        return None
    score = links.score(outcome)
    return score.total / scale, score.z


def as_checks(found: dict[str, Found], direction: str) -> list[Check]:
    """From the estimate and the z of each check that could be made."""
    wrong_way = 1 if direction == "decrease" else -1
    return [
        Check(name, result[0], float(ndtr(-wrong_way * result[1])))
        for name in (OWN, *AMONG, POOLED)
        if (result := found.get(name))
    ]


def as_frame(checks: list[Check]) -> pd.DataFrame:
    """The checks as the table that a result shows as ``monotonicity``."""
    frame = pd.DataFrame(checks, columns=["check", "estimate", "pvalue"])
    return frame.set_index("check").astype(float)
