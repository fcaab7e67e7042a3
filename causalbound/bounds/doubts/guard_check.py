"""Checking a normal bound against the guarded one."""

from __future__ import annotations

import numpy as np

from ..._messages import Note
from ...checks.exposed import FEW
from ...numerics.arrays import Bools, Floats, take
from ..mean import MeanEstimator
from ..methods.base import Fit
from ..methods.missed_mass import surprise_rate

ALWAYS_CHECKED = 20_000
"""Up to this many units, the guarded bound is simply computed."""


def fires(method: str, bound: float, margin: float, guarded: float, *, rises: bool) -> bool:
    """Whether the guarded bound lies beyond ``bound`` by more than a third of its margin; or three
    fifths for the centered bound, whose margin is the narrower. Both were chosen by simulation."""
    share = 3 / 5 if method == "centered" else 1 / 3
    return (bound - guarded if rises else guarded - bound) > share * margin


def may_have_missed(
    arm: MeanEstimator, exposed: Bools, outcome: Floats, fit: Fit, alpha: float
) -> bool:
    """False if even a ceiling on the allowance is far too small for the check to fire."""
    if len(arm.rows) <= ALWAYS_CHECKED or arm.n_clumped:
        return True
    level = fit.estimate if arm.estimator.covariates is None else 0
    excess = np.maximum(take(arm.bounded(outcome), arm.rows) - level, 0) * ~exposed[arm.kept]
    prob, model = arm.dependence.prob, arm.model
    # δ is concave. A small δ shifts the quantile by about its mean, which is under its first slope.
    harmless = (fit.upper(alpha) - fit.estimate) / 6 * len(prob)
    if model.mechanism.uniform and model.rule.monotone:
        # Only a fixed total makes pairs negative, by less than a neighborhood's worth in all.
        pairs = arm.estimator.joint.totals[0].max() + 1 + model.rule.sizes[-1]
        if excess.max() * pairs / prob.min() <= harmless * surprise_rate(prob.max()):
            return False
    loads = arm.dependence.influence.times(excess)
    return bool((loads * (excess > 0) > harmless * surprise_rate(prob)).any())


def thin_note(effective: float) -> Note:
    """For a bound that passed the check, so it is no warning."""
    return Note(
        f"{_few(effective)} The guarded bound is not much wider.", "few_exposed", doubt=False
    )


def missed_note(quoted: str, effective: float | None, instead: str, *, moot: bool) -> Note:
    """``instead`` is what the assumption alone gives, if that is better than the guarded bound. The
    note is ``moot`` if it is better than this bound too, which then cannot be false."""
    few = "" if effective is None else f" {_few(effective)}"
    advice = f"that is no better than {instead}, so publish the latter" if instead else ""
    return Note(
        "The draw may have missed units that carry much of the outcome, so this bound may cover "
        f'less often than stated.{few} method="guarded" allows for that, and gives {quoted}: '
        f"{advice or 'publish that'} in its place.",
        "missed_units",
        doubt=not moot,
        cause="missed",
    )


def _few(effective: float) -> str:
    return (
        f"The effective count is {effective:.1f}, under {FEW}: few units or groups are exposed, or "
        "the outcome is rare or skewed."
    )
