"""Results as plain values, from which R makes its fits."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
import pandas as pd

from .._messages import Refusal
from ..bounds.result import BoundResult, statement_of
from ..contrasts.result import ContrastResult
from ..exposure_effects.estimate import name as level_name
from ..exposure_effects.result import EffectsResult, effects_findings
from ..inputs.experiment import Experiment
from ..inputs.tables.identity import label_text
from ..output import layout, markup
from ..planning.result import PlanResult
from ..randomization.result import RandomizationResult
from ..reporting.result import Report, is_focal_pending
from ..reporting.several import ReportSet
from ..results.base import Result, findings_of, outline_of
from ..results.estimates import Interval
from ..results.family import Family
from ..results.members import Key
from ..results.sets import ResultSet, family_of
from ..results.term import Term
from ..scanning.result import ScanResult
from ..simulation.result import SimulationResult

_FIELDS: dict[type, str] = {
    Interval: "estimate lower upper alpha n_exposed method exposure exposed exposure_prob",
    BoundResult: (
        "target direction observed_mean condition_met variance_floor n_set_aside parts allowance "
        "probabilities joint monotone"
    ),
    ContrastResult: "alternative limits",
    ScanResult: "results best lower upper alpha",
    SimulationResult: "alpha reps method",
    Report: (
        "contrast monotone exposed html effect_test effects guarded answers "
        "links_test everyone bound_applies subgroups"
    ),
    EffectsResult: "alpha method average exposure probabilities levels",
    RandomizationResult: (
        "pvalue pvalue_se smallest_pvalue statistic null_distribution null_weights exact focal "
        "n_focal null alternative method pvalue_links pvalue_spread"
    ),
    PlanResult: "true_effect alpha reps",
}

_WRITERS = {
    "text": markup.as_text,
    "latex": markup.as_latex,
    "html": markup.as_html,
    "csv": markup.as_csv,
}


def encode(value: Any, *, defer: bool = False) -> Any:
    """A result, or any inside a list or dict, as the fields of an R fit. With ``defer``, R asks
    for a report's focal test when it needs it."""
    if isinstance(value, dict):
        return {name: encode(item) for name, item in value.items()}
    if isinstance(value, list):
        return [encode(item, defer=defer) for item in value]
    if isinstance(value, pd.Series) and value.attrs:
        return {"labels": value, **value.attrs}
    if not isinstance(value, Result):
        return value
    if isinstance(value, ResultSet):
        return _encode_set(value, defer)
    fit = {".class": type(value).__name__.removesuffix("Result").lower(), **_described(value)}
    fit["nobs"], found = value.nobs, findings_of(value)
    if not isinstance(value, ScanResult | Report) and found.terms is not None:
        fit["term_table"] = _term_table(found.terms)
    for kind, names in _FIELDS.items():
        if isinstance(value, kind):
            fit |= {name: encode(getattr(value, name)) for name in names.split()}
    if isinstance(value, Interval):
        fit["std_error"] = value.bse.iloc[0]
    if isinstance(value, BoundResult | ScanResult):
        fit["monotonicity"] = value.monotonicity.reset_index()
    if isinstance(value, BoundResult):
        fit["side"], experiment = statement_of(value).side, _experiment(value)
        outcome = np.where(experiment.measured, experiment.outcome, np.nan)
        fit["outcome"] = experiment.rows.expand(outcome, np.nan)
        fit["treated"] = experiment.rows.expand(experiment.treated)
    if isinstance(value, EffectsResult):
        fit["axis"], fit["outcome_name"] = effects_findings(value).axis, found.facts.outcome
        fit["means"] = value.means.reset_index()
        fit["comparable_means"] = value.comparable_means.reset_index()
        fit["level_prob"] = {level_name(key): prob for key, prob in value.level_prob.items()}
    if isinstance(value, PlanResult):
        for best in ("best_for_bound", "best_for_effect", "best_for_spillover"):
            row = getattr(value, best)
            fit[best] = None if row is None else value.to_frame().loc[[row.name]]
    if isinstance(value, Report):
        deferred = defer and is_focal_pending(value)
        fit["spillover_test"] = "deferred" if deferred else encode(value.spillover_test)
        fit["losses"], fit["balance"] = value.losses.reset_index(), value.balance.reset_index()
    return fit


def _experiment(result: BoundResult) -> Experiment:
    """Only a bound on a Dask frame has none, and R sends no such frame."""
    return cast(Experiment, statement_of(result).experiment)


def _term_table(terms: tuple[Term, ...]) -> pd.DataFrame:
    rows = [(t.kind, t.label, t.null, t.value, t.se, t.df, *t.means, t.is_student) for t in terms]
    columns = "kind label null estimate std_error df mean mean_reference is_student"
    return pd.DataFrame(rows, columns=columns.split())


def _described(result: Result) -> dict[str, Any]:
    """What every result has."""
    outline = outline_of(result)
    return {
        "notes": np.array(list(map(str, result.notes)), object),
        "note_codes": np.array([note.code for note in result.notes], object),
        "table": result.to_frame(),
        "text": markup.as_text(outline.page()),
        "finding": outline.finding,
    }


def _encode_set(results: ResultSet, defer: bool) -> dict[str, Any]:
    family, described = family_of(results), describe_set(results)
    first = family.findings[0]
    shown = [sum(term.shown for term in each.terms or ()) for each in family.findings]
    # R finds the rows of a member by its place, which it counts from 1.
    places, sizes = np.arange(len(results)) + 1, [len(m.to_frame()) for m in results.values()]
    return described | {
        ".class": "set",
        "members": encode(results.values(), defer=defer),
        "keys": _labels_as_text(pd.DataFrame([*family.members], dtype=object).dropna(axis=1)),
        "table": _labels_as_text(described["table"]),
        "lines": None if first.terms is None else _labels_as_text(family.lines),
        "owners": {"table": places.repeat(sizes), "lines": places.repeat(shown)},
        "alpha": results.alpha,
        "control": label_text(first.facts.control_label) if first.facts.control else None,
        "adjustment": "Holm" if family.adjusted is None else "Westfall-Young",
    }


def describe_set(results: ResultSet, *, page: bool = True) -> dict[str, Any]:
    """A set's summary and its table for a paper in each format. With ``page``, also the page of a
    set of reports, which is slow to draw."""
    described = _described(results)
    if any(term.shown for each in family_of(results).findings for term in each.terms or ()):
        described["paper"] = encode_paper(results)
    if page and isinstance(results, ReportSet):
        described["html"] = results.html
    return described


def encode_paper(result: Any) -> dict[str, str]:
    """The table for a paper of a set, or of one result, in each format."""
    if isinstance(result, ResultSet):
        page = family_of(result).paper_page()
    elif (found := findings_of(result)).terms:
        page = Family({Key(found.facts.outcome): result}).paper_page()
    else:
        raise Refusal("This result has no estimates for a paper's table. See summary().")
    return {name: write(page) for name, write in _WRITERS.items()}


def _labels_as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """A column of R has one type, while the groups may be 1, 2 and "2 - 1"."""
    names = (name for name in Key._fields if name in frame)
    return frame.assign(**{name: frame[name].map(label_text) for name in names})


def encode_map(result: BoundResult, *, in_time: bool = False) -> dict[str, Any]:
    """Where to draw the units, with R's numbering. ``in_time`` insists on a switchback."""
    timeline, statement = {}, statement_of(result)
    rows = _experiment(result).rows
    if in_time or layout.is_in_time(statement.layout):
        line, _ = layout.in_time(statement.layout)
        timeline = {
            "dated": line.times.dated,
            "unit_names": np.array(line.unit_names, object)[np.unique(line.unit)],
            "period": line.period,
        }
    placement = layout.place(statement.layout)
    edges = np.zeros((0, 2)) if placement.edges is None else placement.edges
    return {
        "rows": rows.reduce(np.arange(len(rows.index)))[placement.rows] + 1,
        "x": placement.points[:, 0],
        "y": placement.points[:, 1],
        "axes": np.array(placement.axes, object),
        "aspect": placement.aspect,
        "from": edges[:, 0] + 1,
        "to": edges[:, 1] + 1,
        **timeline,
    }
