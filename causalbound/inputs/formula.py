"""Splitting a formula into outcome, treatment and covariates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._messages import show
from .expression import Expression
from .names import SafeNames
from .table import Table

_SHAPE = 'Write it as "outcome ~ treatment" or "outcome ~ treatment + covariates".'


@dataclass(frozen=True)
class Roles:
    outcome: Expression
    treatment: Expression
    covariates: list[list[Expression]]
    """The factors of each term."""


def read_formula(formula: Any, table: Table) -> Roles:
    from formulaic import Formula, SimpleFormula
    from formulaic.errors import FormulaicError

    if not isinstance(formula, str):
        raise TypeError(f"formula must be a string, not {type(formula).__name__}. {_SHAPE}")
    names = SafeNames(table)
    try:
        parsed = Formula(names.replace(formula), _ordering="none")
    except (FormulaicError, SyntaxError) as error:
        reason = names.restore(str(error)).splitlines()[0].split(". ")[0].rstrip(".")
        raise ValueError(
            f"Could not read the formula {show(formula)}: {reason}. {_SHAPE} "
            "A name with spaces goes between back-ticks."
        ) from None
    sides = [getattr(parsed, side, None) for side in ("lhs", "rhs")]
    if not all(isinstance(side, SimpleFormula) for side in sides):
        raise ValueError(f"The formula {show(formula)} needs one ~ and no |. {_SHAPE}")
    left, right = (_terms(side, table, names) for side in sides)
    if len(left) != 1 or len(left[0]) != 1:
        raise ValueError(
            f"The formula {show(formula)} must have one outcome. Arithmetic goes inside I(), "
            "as in I(infections / tested)."
        )
    if not right or len(right[0]) != 1:
        raise ValueError(
            f"The first term on the right of {show(formula)} must be the treatment alone. {_SHAPE}"
        )
    roles = Roles(left[0][0], right[0][0], right[1:])
    _check_pre_treatment(roles)
    # An expression may also read what came before: I(cases / enrolled), I(village.isin([1, 4])).
    if len(roles.outcome.columns) == 1:
        table.after_draw |= dict.fromkeys(roles.outcome.columns.values(), "outcome")
    if roles.treatment.is_column:
        table.after_draw |= dict.fromkeys(roles.treatment.columns.values(), "treatment")
    return roles


def _terms(side: Any, table: Table, names: SafeNames) -> list[list[Expression]]:
    terms = []
    for term in side:
        literals = [f.expr for f in term.factors if f.eval_method.value == "literal"]
        if literals and str(term) != "1":
            raise ValueError(
                f"The term {show(names.restore(str(term)))} holds a constant. Arithmetic goes "
                "inside I()."
            )
        if not literals:
            terms.append([Expression(factor, table, names) for factor in term.factors])
    return terms


def _check_pre_treatment(roles: Roles) -> None:
    for term in roles.covariates:
        columns = {alias for factor in term for alias in factor.columns}
        name = show(":".join(factor.text for factor in term))
        if columns & roles.treatment.columns.keys():
            raise ValueError(
                f"The covariate {name} involves the treatment. Covariates must be fixed before the "
                "draw, and no interaction is needed: the fit already uses the exposed units alone. "
                "Join the covariates with +."
            )
        if columns >= roles.outcome.columns.keys():
            raise ValueError(
                f"The covariate {name} is made from the outcome. Use only what was measured "
                "before treatment."
            )
