"""The design of an analysis: the one given, or the one assumed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._messages import Note
from ..inputs.experiment import Experiment, Study
from ..numerics.arrays import Bools
from .base import Assignment, Design, check_design
from .bernoulli import bernoulli
from .checks import CHECK_P, unlikely_note
from .mechanism import Mechanism


def read_design(design: Any, study: Study, default: Design | None = None) -> Assignment:
    """Without a design or a ``default``: Bernoulli, at the observed treated share."""
    check_design(design)
    experiment = study.experiment
    if not experiment.treatment_name:
        if design is None:
            raise ValueError(
                "Without a treatment column, the design must say how treatment will be drawn. "
                "Pass one, such as design=bernoulli(0.5)."
            )
        return design._declare(study.table)
    chosen = design or default or bernoulli(float(experiment.treated.mean()))
    return replace(chosen._observe(study.table, experiment.treated), assumed=design is None)


def treated_notes(mechanism: Mechanism, experiment: Experiment) -> list[Note]:
    """Checks the number treated: overall, then among the units averaged over."""
    subset = experiment.subset
    scopes = [(np.ones(len(subset), bool), "", CHECK_P)]
    if not subset.all():
        why = "Which units are averaged over must not depend on the treatment."
        scopes.append((subset, " among those averaged over", why))
    for rows, where, remedy in scopes if experiment.treatment_name else []:
        notes = count_notes(mechanism, experiment.treated, rows, where, remedy)
        if notes:
            return notes
    return []


def count_notes(
    mechanism: Mechanism, treated: Bools, rows: Bools, where: str, remedy: str
) -> list[Note]:
    """Checks the number treated among ``rows``, which ``where`` describes."""
    found = mechanism.surprise(treated, rows)
    return [unlikely_note(found + where, remedy)] if found else []
