"""Splitting a formula into outcome, treatment and covariates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

from ..._messages import Note, Refusal, show
from ..tables.table import Table
from .expression import Expression
from .names import SafeNames
from .rules import FormulaTerm, check_covariates
from .syntax import check_syntax, one_outcome

_SHAPE = 'Write it as "outcome ~ treatment" or "outcome ~ treatment + covariates".'


@dataclass(frozen=True)
class Roles:
    """A formula's parts, not yet evaluated: outcome, treatment and covariates."""

    outcomes: list[Expression]
    treatment: Expression | None
    """``None`` before the draw."""
    covariates: list[list[Expression]]
    """The factors of each term."""
    table: Table
    """The data, which now knows what the formula reads."""
    notes: list[Note]


Treatment = Literal["required", "optional", "absent"]
"""Whether the first term on the right is the treatment."""


def read_formula(
    formula: Any, table: Table, treatment: Treatment = "required", *, several: bool = False
) -> Roles:
    """Parse a formula into its roles. Refuses covariates made from treatment or outcome."""
    from formulaic import Formula, SimpleFormula
    from formulaic.errors import FormulaicError

    if not isinstance(formula, str):
        raise TypeError(f"formula must be a string, not {type(formula).__name__}. {_SHAPE}")
    names = SafeNames(table)
    try:
        parsed = Formula(names.replace(formula), _ordering="none")
    except (FormulaicError, SyntaxError) as error:
        reason = names.restore(str(error)).splitlines()[0].split(". ")[0].rstrip(".")
        raise Refusal(
            f"Could not read the formula {show(formula)}: {reason}. {_SHAPE} "
            "A comparison goes inside I(), and a name with spaces between back-ticks."
        ) from None
    sides = [getattr(parsed, side, None) for side in ("lhs", "rhs")]
    if not all(isinstance(side, SimpleFormula) for side in sides):
        raise Refusal(f"The formula {show(formula)} needs one ~ and no |. {_SHAPE}")
    left, right = (_terms(side, names) for side in sides)
    undrawn = not right or (str(right[0]) == "[treat]" and table.find("treat") is None)
    if treatment == "optional" and undrawn:
        treatment, right = "absent", right[1:]
    if not left or any(len(term) != 1 for term in left) or (len(left) > 1 and not several):
        raise one_outcome(formula)
    if treatment != "absent" and (not right or len(right[0]) != 1):
        raise Refusal(
            f"The first term on the right of {show(formula)} must be the treatment alone. {_SHAPE}"
        )
    if table.frame.columns.nlevels > 1:
        raise Refusal(
            "The columns of data have several levels, as after agg() or pivot(). Give each one "
            'name, as in data.columns = ["_".join(filter(None, map(str, c))) for c in data].'
        )
    terms = [[Expression(factor, table, names) for factor in term] for term in left + right]
    read = {name for term in terms for factor in term for name in factor.names}
    outcomes = [terms.pop(0)[0] for _ in left]
    assigned = None if treatment == "absent" else terms.pop(0)[0]
    notes = check_syntax(formula, names, table, len(outcomes))
    for outcome in outcomes:
        notes += _check_pre_treatment(outcome, assigned, terms)
    after_draw = dict(table.after_draw)
    # An expression may also read what came before: I(cases / enrolled), I(village.isin([1, 4])).
    for outcome in outcomes:
        if assigned and len(outcome.columns) == 1:
            after_draw |= dict.fromkeys(outcome.columns.values(), "outcome")
    if assigned and assigned.is_column:
        after_draw |= dict.fromkeys(assigned.columns.values(), "treatment")
    known = replace(
        table,
        formula_columns=table.formula_columns | read,
        after_draw=after_draw,
        source_of_treatment=table.source_of_treatment or tuple(assigned.names if assigned else ()),
    )
    return Roles(outcomes, assigned, terms, known, notes)


def _terms(side: Any, names: SafeNames) -> list[list[Any]]:
    terms = []
    for term in side:
        literals = [f.expr for f in term.factors if f.eval_method.value == "literal"]
        if literals and str(term) != "1":
            raise Refusal(
                f"The term {show(names.restore(str(term)))} holds a constant. Arithmetic goes "
                "inside I()."
            )
        if not literals:
            terms.append(list(term.factors))
    return terms


def _check_pre_treatment(
    outcome: Expression, treatment: Expression | None, covariates: list[list[Expression]]
) -> list[Note]:
    terms = [
        FormulaTerm(":".join(factor.text for factor in term), {c for f in term for c in f.names})
        for term in covariates
    ]
    arms = treatment.names if treatment else set()
    return check_covariates(terms, outcome.names, outcome.numerator, arms)
