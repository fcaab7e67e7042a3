"""What a call asks to be read from Dask frames, checked before any row is touched."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import Note, Refusal, check_number, show
from ...designs.base import Design, check_design, named_clusters
from ...designs.bernoulli import single_chance
from ...exposures.arguments import ExposureArguments, arguments_of
from ...exposures.base import Exposure, as_exposure
from ...exposures.network import Linked
from ...exposures.rings import Rings
from ...exposures.rule import Rule
from ...inputs.formulas.expression import Expression
from ...inputs.formulas.formula import Roles, read_formula
from ...inputs.tables.table import Table, name_of
from ...inputs.tables.values import is_numeric

OLDEST_DASK = 2025, 1
IN_MEMORY = "Or pass data.compute(), if that fits in memory."
_FUNCTIONS = "abs", "log", "log2", "log10", "exp"
_BY_ROW = {"I", *_FUNCTIONS} | {
    f"np.{name}" for name in (*_FUNCTIONS, "log1p", "sqrt", "arcsinh", "minimum", "maximum")
}


def refuse(what: str, remedy: str = "Leave it out.") -> Refusal:
    """The error for something that works only in memory."""
    return Refusal(f"{what} cannot be used with a Dask DataFrame. {remedy} {IN_MEMORY}")


def refuse_given(**arguments: Any) -> None:
    """Refuse each of these arguments that is not ``None``."""
    two_arms = "Keep the rows of two arms, and code the treatment as 0 and 1."
    remedies = dict.fromkeys(("control", "arms"), two_arms) | {
        "by": "Make one call for each subgroup, with subset=.",
        "n_jobs": "Leave it out: the work goes to the active Dask client.",
    }
    for name, value in arguments.items():
        if value is not None:
            raise refuse(f"{name}=", remedies.get(name, "Leave it out."))


def check_route(missing: Any, probabilities: Any) -> None:
    """Refuse the values of two shared arguments that need all units in one place."""
    if missing != "raise":
        raise refuse(
            f"missing={show(missing)}",
            "Fill the lost outcomes in. If treatment cannot have decided who has an outcome, name "
            "a column that marks those units as subset=.",
        )
    if probabilities not in ("auto", "pair-free"):
        remedy = "Leave it out: the route is the pair-free one."
        raise refuse(f"probabilities={show(probabilities)}", remedy)


def in_column_order(roles: Roles) -> list[list[Expression]]:
    """The covariates' terms as formulaic orders its columns, with the products last."""
    return sorted(roles.covariates, key=len)


@dataclass(frozen=True)
class Request:
    """The columns that each partition is to read, and as what. It holds no Dask collection."""

    formula: str
    subset: Hashable | None
    cap: Hashable | None
    """The name of its column. A number is ``flat_cap``."""
    flat_cap: float | None
    clusters: list[Hashable]
    groups: list[Hashable]
    id: Hashable | None

    def roles(self, frame: pd.DataFrame) -> Roles:
        """The formula, read against any partition."""
        return read_formula(self.formula, Table(frame), several=True)


@dataclass(frozen=True)
class Checked:
    """A request, with what the client needs besides."""

    request: Request
    roles: Roles
    columns: list[Hashable]
    """Those of data that are read."""
    exposure: Exposure
    notes: list[Note]
    p: float | None
    """``None`` if no design was given."""
    clusters_name: str
    rule: Rule
    measure: str
    """For the summary. The number of groups, if there are any, goes before it."""


def check_request(
    formula: Any, data: Any, exposure: Any, design: Any, subset: Any, cap: Any = None
) -> Checked:
    """Refuse all that the names and types of the columns show cannot be done."""
    _check_dask(data)
    exposure = exposure if isinstance(exposure, Rings) else as_exposure(exposure)
    nearness, p, clusters = _checked_exposure(exposure), _chance(design), named_clusters(design)
    roles = read_formula(formula, Table(data._meta), several=True)
    _check_formula(roles)
    table, notes = roles.table, list(roles.notes)

    def column(name: Any, role: str) -> Hashable:
        if not isinstance(name, str):
            remedy = "Put the values in a column, with data.assign(), and pass its name."
            raise refuse(f"A {type(name).__name__} as {role}", remedy)
        notes.extend(table.fixed(name, f"{role} column").notes)
        return table.find(name)

    def labels(names: Any, role: str) -> list[Hashable]:
        if names is None:
            return []
        return [column(n, role) for n in (names if isinstance(names, list | tuple) else [names])]

    flat = np.isscalar(cap) and not isinstance(cap, str)
    request = Request(
        formula,
        None if subset is None else column(subset, "subset"),
        None if cap is None or flat else column(cap, "cap"),
        check_number("cap", cap) if flat else None,
        labels(clusters, "clusters"),
        labels(nearness.groups, "groups"),
        nearness.id,
    )
    named = {request.subset, request.cap, *request.clusters, *request.groups}
    if request.id is not None and (request.id in table.frame or request.id != table.index.name):
        table.column(request.id)
        named.add(table.find(request.id))
    columns = [name for name in data.columns if name in named | table.formula_columns]
    rule, measure = nearness.rule, nearness.measure
    return Checked(request, roles, columns, exposure, notes, p, name_of(clusters), rule, measure)


def _check_dask(data: Any) -> None:
    version = import_module("dask").__version__
    if tuple(map(int, version.split(".")[:2])) < OLDEST_DASK:
        raise ImportError(
            "Dask DataFrames need Dask {}.{} or later, and this is ".format(*OLDEST_DASK)
            + f'{version}. Upgrade it with: pip install -U "dask[dataframe,distributed]"'
        )
    if not isinstance(getattr(data, "_meta", None), pd.DataFrame):
        raise TypeError(
            f"data must be a DataFrame, not a Dask {type(data).__name__}. The order of the "
            "arguments is formula, data, exposure."
        )


def _checked_exposure(exposure: Exposure) -> ExposureArguments:
    if (arguments := arguments_of(exposure)) is None:
        raise refuse(repr(exposure), "List the neighbors as edges for network(), or use groups().")
    if arguments.rule.function is not None:
        raise refuse("rule=", "Use dmin= or share=.")
    if arguments.hops > 1:
        raise refuse("hops=", "List each pair within that many hops as an edge of its own.")
    if isinstance(exposure, Linked) and arguments.id is None:
        raise refuse(
            "network() without id=",
            "Name the column, or the index, that holds the ids: Dask often numbers the rows of "
            "each partition from 0.",
        )
    return arguments


def _chance(design: Design | None) -> float | None:
    check_design(design)
    p = None if design is None else single_chance(design)
    if design is not None and p is None:
        remedy = "It takes only bernoulli(p), with one number for p, and with or without clusters=."
        raise refuse(f"The design {design!r}", remedy)
    return p


def _check_formula(roles: Roles) -> None:
    if len(roles.outcomes) > 1:
        raise refuse("A formula with several outcomes", "Make one call for each.")
    assert roles.treatment is not None
    factors = [factor for term in roles.covariates for factor in term]
    for factor in [*roles.outcomes, roles.treatment, *factors]:
        if not (factor.is_column or _is_by_row(factor)):
            raise refuse(
                f"The term {show(factor.text)}",
                "Each partition is read alone, so a formula can have only arithmetic, comparisons "
                "and functions such as log(). Compute it as numeric columns first.",
            )
        compares_text = not factor.is_column and re.search("['\"]", factor.text)
        if compares_text or (factor is roles.treatment and factor.is_column):
            continue
        for name in factor.names:
            if not is_numeric(values := roles.table.column(name).values):
                remedy = "Convert it to numbers; a category needs a 0/1 column for each level."
                raise refuse(f"The column {show(name)}, of type {values.dtype},", remedy)


def _is_by_row(factor: Expression) -> bool:
    """Whether it is plain that a row's value depends on no other row."""
    text = re.sub(r"`[^`]*`|'[^']*'|\"[^\"]*\"", "x", factor.text)
    for name in sorted(map(str, factor.names), key=len, reverse=True):
        text = re.sub(rf"(?<![\w.]){re.escape(name)}(?![\w(])", "x", text)
    text = re.sub(r"\.isin\(\[[^][]*\]\)", "", text)
    text = re.sub(r"(?<![\w.])(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", "1", text)
    words = set(re.findall(r"[\w.]+", text)) - {"x", "1", "and", "or", "not", "True", "False"}
    return words <= _BY_ROW and not re.search(r"[][{}@]", text)
