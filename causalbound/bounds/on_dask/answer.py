"""From the arguments of ``bound`` on a Dask frame to its ordinary result."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..._messages import Note
from ...checks.schedule import NOT_AS_DRAWN
from ...inputs.ranges import BINARY_CAP
from ...inputs.tables.table import name_of
from ...partitioned.doubts import neighbor_notes
from ...partitioned.reading.assemble import covariate_terms, read_experiment
from ...partitioned.reading.request import check_request, check_route, refuse, refuse_given
from ...partitioned.study import PartitionedStudy
from ...partitioned.tasks import each
from ...partitioned.variance import Overlapped, Terms
from ..fit import Fitted, limits_set_margin
from ..request import BoundRequest, is_mirrored
from ..result import BoundResult
from ..specification import Options, check_options
from ..stacked import ArmBound, Dispersion
from ..target import Bounds, combine
from .arm import Arm, fit_arm
from .monotonicity import check_monotonicity
from .weights import UnlikeUnits


def bound_on_dask(formula: str, data: Any, exposure: Any, options: Options) -> BoundResult:
    """All that can be refused from the arguments is refused before any row is read."""
    names = "control", "arms", "weights", "limits", "n_jobs"
    refuse_given(**{name: getattr(options, name) for name in names})
    check_route(options.missing, options.probabilities)
    checked = check_request(formula, data, exposure, options.design, options.subset, options.cap)
    check_options(options, " + ".join(covariate_terms(checked.roles.covariates)))
    if options.method not in (None, "guarded"):
        raise refuse(f'method="{options.method}"', 'Pass method="guarded".')
    if options.monotone != "unit":
        raise refuse(f'monotone="{options.monotone}"')
    world, notes = read_experiment(data, checked)
    spec = _specify(world, options, notes)
    arms, bounds = _fit(world, spec)
    unboxed = None
    if limits_set_margin(spec, bounds, spec.alpha):
        with suppress(UnlikeUnits):
            unboxed = _fit(world, spec.unboxed())[1].whole
    checks = check_monotonicity(world, spec.direction)
    fits = [arm.fit for arm in arms]
    doubted = any(note.cause == NOT_AS_DRAWN for fit in fits for note in fit.notes)
    on_draw = [] if doubted else neighbor_notes(world)
    fitted = Fitted(fits, bounds, checks, unboxed=unboxed, notes=on_draw)
    return BoundResult(spec, world.exposure, fitted, world.rows)


def _specify(world: PartitionedStudy, options: Options, notes: list[Note]) -> BoundRequest:
    method, alpha, settings = check_options(options, world.facts.covariates)
    rises = options.target == "effect" or is_mirrored(options.target, options.direction)
    cap, name = world.mean_cap, None
    if cap is not None:
        name = name_of(options.cap) if isinstance(options.cap, str) else f"{cap:.12g}"
    elif rises and world.facts.binary:
        cap, name = 1.0, BINARY_CAP
    floorless = bool(world.moments.span.low[-1] < 0)
    unlimited = floorless or (rises and cap is None)
    mean, variance = world.moments.mean[-1], world.moments.covariance[-1, -1]
    spec = BoundRequest(
        facts=world.facts,
        covariates=world.covariates,
        means=dict.fromkeys(("treated", "control"), float(mean)),
        far_from_zero=bool(mean >= 2 * variance**0.5),
        method="guarded" if unlimited else method,
        method_given=options.method is not None,
        settings=settings,
        alpha=alpha,
        target=options.target,
        direction=options.direction,
        mean_cap=cap,
        cap_name=name,
        floorless=floorless,
        joint=options.is_joint(unlimited=unlimited),
        monotone=options.monotone,
        notes=tuple(notes),
    )
    return spec if spec.method == "guarded" else spec.guarded("data is a Dask DataFrame")


def _fit(world: PartitionedStudy, spec: BoundRequest) -> tuple[list[Arm], Bounds]:
    arms = [fit_arm(world, spec, name, spec.alpha / len(spec.arms)) for name in spec.arms]
    nobody: Any = np.zeros(0, int)
    sides = [ArmBound(arm.fit.bound, nobody, nobody, nobody) for arm in arms]
    boxed, observe = (
        all(map(spec.boxed, spec.arms)),
        partial(_Observed, world, arms, joint=spec.joint),
    )
    return arms, combine(sides, observe, joint=spec.joint, noisy=False, boxed=boxed)


class _Observed:
    """Gives a stacked bound the variance of the arms that it names."""

    def __init__(self, world: PartitionedStudy, arms: list[Arm], *, joint: bool) -> None:
        needed = [arm for arm in arms if arm.terms and (joint or arm.fit.bound.fit.loose)]
        self._bounds = [arm.fit.bound for arm in needed]
        if needed:
            sides = [each(_scaled, a.terms, share=a.fit.bound.kept_share) for a in needed]
            self._overlapped = Overlapped(world.cells, sides, [arm.width for arm in needed])

    def spread(self, sides: list[ArmBound]) -> Dispersion:
        """One arm's terms are for the outcome and the other's for minus it, so the first less the
        second is their sum."""
        chosen = [self._bounds.index(side.bound) for side in sides if side.bound in self._bounds]
        return Dispersion(self._overlapped.variance(chosen) if chosen else None)


def _scaled(terms: Terms, *, share: float) -> Terms:
    return Terms(terms.linear._replace(a=terms.linear.a * share), terms.terms * share)
