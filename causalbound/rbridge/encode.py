"""Results as plain values, from which R makes its fits."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._messages import Refusal
from ..bounds.result import BoundResult
from ..contrasts.result import ContrastResult
from ..exposure_effects.estimate import name as level_name
from ..exposure_effects.result import EffectsResult
from ..inputs.tables.identity import label_text
from ..output import layout, markup
from ..planning.result import PlanResult
from ..randomization.result import RandomizationResult
from ..reporting.result import Report
from ..reporting.several import ReportSet
from ..results.base import Interval, Result
from ..results.members import Key
from ..results.sets import ResultSet
from ..scanning.result import ScanResult
from ..simulation.result import SimulationResult
from .hints import for_r

_FIELDS: dict[type, str] = {
    Interval: "estimate lower upper alpha nobs n_exposed method exposure exposed exposure_prob",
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
    EffectsResult: "alpha nobs method average exposure probabilities levels",
    RandomizationResult: (
        "pvalue pvalue_se smallest_pvalue statistic null_distribution null_weights exact focal "
        "n_focal nobs null alternative method pvalue_links pvalue_spread"
    ),
    PlanResult: "true_effect alpha reps nobs",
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
    for kind, names in _FIELDS.items():
        if isinstance(value, kind):
            fit |= {name: encode(getattr(value, name)) for name in names.split()}
    if isinstance(value, Interval):
        fit["std_error"] = value._se
    if isinstance(value, BoundResult | ScanResult):
        fit["monotonicity"] = value.monotonicity.reset_index()
    if isinstance(value, BoundResult):
        experiment = value._spec.experiment
        fit["side"] = value._side
        fit["outcome"] = experiment.rows.expand(
            np.where(experiment.measured, experiment.outcome, np.nan), np.nan
        )
        fit["treated"] = experiment.rows.expand(experiment.treated)
    if isinstance(value, SimulationResult):
        fit["nobs"] = value._spec.experiment.subset.sum()
    if isinstance(value, EffectsResult):
        fit["means"], fit["axis"] = value.means.reset_index(), value._estimator.levels.axis
        fit["comparable_means"] = value.comparable_means.reset_index()
        fit["level_prob"] = value.level_prob.set_axis(
            list(map(level_name, value.level_prob)), axis=1
        )
        fit["outcome_name"] = value._experiment.outcome_name
    if isinstance(value, PlanResult):
        for best in ("best_for_bound", "best_for_effect", "best_for_spillover"):
            row = getattr(value, best)
            fit[best] = None if row is None else value.to_frame().loc[[row.name]]
    if isinstance(value, Report):
        fit["nobs"] = value._experiment.subset.sum()
        pending = value.links_test is not None and callable(value._source.focal_test)
        fit["spillover_test"] = "deferred" if defer and pending else encode(value.spillover_test)
        fit["losses"], fit["balance"] = value.losses.reset_index(), value.balance.reset_index()
    return fit


def _described(result: Result) -> dict[str, Any]:
    """What every result has, with its hints in R's syntax."""
    outline, table = result._outline(), result.to_frame()
    outline = replace(
        outline, notes=list(map(for_r, outline.notes)), finding=for_r(outline.finding)
    )
    if "notes" in table:
        table["notes"] = table.notes.map(for_r)
    return {
        "notes": np.array(list(map(for_r, result.notes)), object),
        "table": table,
        "text": markup.as_text(outline.page()),
        "finding": outline.finding,
    }


def _encode_set(results: ResultSet, defer: bool) -> dict[str, Any]:
    keys = pd.DataFrame(list(results._members), dtype=object).dropna(axis=1)
    has_lines = results._first._digest() is not None
    described = describe_set(results)
    return described | {
        ".class": "set",
        "members": encode(results.values(), defer=defer),
        "keys": _labels_as_text(keys),
        "table": _labels_as_text(described["table"]),
        "lines": _labels_as_text(results._lines) if has_lines else None,
        "owners": {
            "table": _owners([member.to_frame() for member in results.values()]),
            "lines": _owners([_shown(member) for member in results.values() if has_lines]),
        },
        "alpha": results.alpha,
        "control": _control(results),
        "adjustment": "Holm" if results._adjusted is None else "Westfall-Young",
    }


def _shown(member: Any) -> pd.DataFrame:
    digest = member._digest()
    return digest[digest.shown.ne(False)] if "shown" in digest else digest


def _owners(tables: list[pd.DataFrame]) -> Any:
    """For each row of the members' tables when stacked, its member's place as R counts."""
    return np.repeat(np.arange(len(tables)) + 1, np.array(list(map(len, tables)), int))


def describe_set(results: ResultSet, *, page: bool = True) -> dict[str, Any]:
    """A set's summary and its table for a paper in each format. With ``page``, also the page of a
    set of reports, which is slow to draw."""
    described = _described(results)
    if results._first._digest() is not None and len(results._lines):
        described["paper"] = encode_paper(results)
    if page and isinstance(results, ReportSet):
        described["html"] = results.html
    return described


def encode_paper(result: Any) -> dict[str, str]:
    """The table for a paper of a set, or of one result, in each format."""
    if not isinstance(result, ResultSet):
        if result._digest().empty:
            raise Refusal("This result has no estimates for a paper's table. See summary().")
        result = ResultSet({Key.of(result._experiment): result})
    page = result._paper_page()
    return {name: write(page) for name, write in _WRITERS.items()}


def _control(results: ResultSet) -> str | None:
    arms = results._first._experiment.arms
    return None if arms is None else label_text(arms.labels[arms.control])


def _labels_as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """A column of R has one type, while the groups may be 1, 2 and "2 - 1"."""
    names = (name for name in Key._fields if name in frame)
    return frame.assign(**{name: frame[name].map(label_text) for name in names})


def encode_map(result: BoundResult, *, in_time: bool = False) -> dict[str, Any]:
    """Where to draw the units, with R's numbering. ``in_time`` insists on a switchback."""
    timeline = {}
    if in_time or layout.is_in_time(result._layout):
        line, _ = layout.in_time(result._layout)
        timeline = {
            "dated": line.times.dated,
            "unit_names": np.array(line.unit_names, object)[np.unique(line.unit)],
            "period": line.period,
        }
    placement = layout.place(result._layout)
    edges = np.zeros((0, 2)) if placement.edges is None else placement.edges
    return {
        "rows": result._rows.reduce(np.arange(len(result._rows.index)))[placement.rows] + 1,
        "x": placement.points[:, 0],
        "y": placement.points[:, 1],
        "axes": np.array(placement.axes, object),
        "aspect": placement.aspect,
        "from": edges[:, 0] + 1,
        "to": edges[:, 1] + 1,
        **timeline,
    }
