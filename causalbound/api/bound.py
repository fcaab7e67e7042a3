"""``bound``."""

from __future__ import annotations

from typing import Any, Literal

from .._messages import Note, raise_warnings
from ..analysis.candidates import Candidate, build_one
from ..analysis.plausibility import treated_notes
from ..analysis.question import Options, Question, ask
from ..analysis.reading import read_bounds
from ..designs.base import Design
from ..experiment.table import Table
from ..exposures.base import Exposure
from ..results.bound import BoundResult
from ..runtime.progress import showing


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
        question, _ = ask(
            formula, table, Options(design, method, alpha, target, direction, cap, subset, missing)
        )
        result = answer(question, build_one(exposure, table), table)
    raise_warnings(result._notes)
    return result


def answer(question: Question, candidate: Candidate, table: Table) -> BoundResult:
    readings = read_bounds(question, candidate.neighborhoods, candidate.rule, question.alpha)
    return BoundResult(question, candidate, readings, shared_notes(question, table), table.index)


def shared_notes(question: Question, table: Table) -> list[Note]:
    """The notes on the data and the design, which hold whatever the exposure."""
    experiment = question.experiment
    return table.notes + treated_notes(
        question.assignment.randomization, experiment.treated, experiment.subset
    )
