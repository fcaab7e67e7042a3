"""``bound``."""

from __future__ import annotations

from typing import Any, Literal

from .._messages import Note, raise_warnings
from ..designs.base import Design
from ..exposures.base import Exposure
from ..exposures.mapping import ExposureMapping, build_one
from ..inputs.table import Table
from ..probabilities.checks import treated_notes
from ..runtime.progress import showing
from .fit import fit_arms
from .result import BoundResult
from .specification import Options, Specification, specify


def bound(
    formula: str,
    data: Any,
    exposure: Exposure | None = None,
    *,
    design: Design | None = None,
    method: Literal["choi", "centered", "finite"] | None = None,
    alpha: float = 0.05,
    target: Literal["treated", "control", "effect"] = "treated",
    direction: Literal["decrease", "increase"] = "decrease",
    cap: Any = None,
    subset: Any = None,
    missing: Literal["raise", "drop"] = "raise",
    progress: bool | None = None,
) -> BoundResult:
    """Bound the mean outcome had everyone been treated, whatever the spillover.

    The one assumption is monotonicity: with ``direction="decrease"``, no unit's outcome θᵢ under
    full treatment is above its observed Yᵢ. The bound is then the largest value of
    ``estimate(θ) + z·se(θ)`` over 0 ≤ θ ≤ Y, taken over the exposed units. A poor exposure makes it
    loose, not wrong, provided that it was chosen without looking at the outcomes.

    Parameters
    ----------
    formula
        ``"outcome ~ treatment"``, optionally ``+`` pre-treatment covariates.
    data
        A pandas or Polars DataFrame, or a dict of columns, with a row for each unit.
    exposure
        From `knn`, `radius`, `network` or `groups`. ``None`` is the unit's own treatment alone.
    design
        From `bernoulli`, `complete` or `from_draws`. ``None`` assumes independent assignment at
        the observed treated share.
    method
        ``"choi"`` is the paper's bound. ``"centered"`` is tighter and takes covariates.
        ``"finite"`` holds at every sample size. ``None`` is ``"choi"``, or ``"centered"`` if there
        are covariates.
    alpha
        One minus the confidence level.
    target
        The mean outcome if all were ``"treated"``, if all were ``"control"``, or the first minus
        the second, ``"effect"``.
    direction
        Whether treatment can only ``"decrease"`` or only ``"increase"`` outcomes.
    cap
        The largest possible outcome, as a number or a column. It is needed where the target's
        outcomes lie above the observed ones, and is 1 if every outcome is 0 or 1.
    subset
        A boolean mask, or a column, of the units to average over. The others stay in neighborhoods.
    missing
        ``"drop"`` treats units with no outcome as outside ``subset``, with a warning.
    progress
        ``None`` shows a bar for long fits, in a terminal or notebook only.

    Examples
    --------
    >>> from causalbound import bernoulli, datasets, knn
    >>> schools = datasets.simulated_schools()
    >>> result = bound("infections ~ treat", schools, knn(d=6, dmin=3), design=bernoulli(0.5))
    >>> bool(schools.infections_if_all_treated.mean() < result.upper < result.observed_mean)
    True
    """
    table = Table(data)
    with showing(progress):
        spec, _ = specify(
            formula, table, Options(design, method, alpha, target, direction, cap, subset, missing)
        )
        result = answer(spec, build_one(exposure, table), table)
    raise_warnings(result._notes)
    return result


def answer(spec: Specification, mapping: ExposureMapping, table: Table) -> BoundResult:
    arm_fits = fit_arms(spec, mapping.neighborhoods, mapping.rule, spec.alpha)
    return BoundResult(spec, mapping, arm_fits, shared_notes(spec, table), table.index)


def shared_notes(spec: Specification, table: Table) -> list[Note]:
    """The notes on the data and the design, which hold whatever the exposure."""
    experiment = spec.experiment
    return table.notes + treated_notes(
        spec.assignment.randomization, experiment.treated, experiment.subset
    )
