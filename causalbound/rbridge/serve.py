"""Answering one request from R."""

from __future__ import annotations

import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import causalbound

from .._messages import CausalBoundWarning, SlowWarning, raise_warnings
from ..reporting.api import layers
from ..results.sets import ResultSet, family_of, part_of
from . import labels
from .decode import decode, decode_arguments
from .encode import describe_set, encode, encode_map, encode_paper


def _report(**arguments: Any) -> Any:
    result = layers(**arguments)
    raise_warnings(result.notes)
    return result


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "bound": causalbound.bound,
    "contrast": causalbound.contrast,
    "scan": causalbound.scan,
    "simulate": causalbound.simulate,
    "report": _report,
    "effects": causalbound.effects,
    "randomization_test": causalbound.randomization_test,
    "plan": causalbound.plan,
    "make_clusters": causalbound.make_clusters,
    "assign": causalbound.assign,
    "simulated_schools": causalbound.datasets.simulated_schools,
    "worms": causalbound.datasets.worms,
    "eelworms": causalbound.datasets.eelworms,
    "match_labels": labels.match_labels,
    "label_codes": labels.label_codes,
    "are_answers": labels.are_answers,
    "label_text": labels.label_texts,
}


def serve(request: dict[str, Any]) -> dict[str, Any]:
    """The value, the error and the warnings, for R to raise as its own conditions."""
    value = error = None
    caught: dict[str, str] = {}

    def record(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, SlowWarning):
            # It is of no use after the wait, so R shows it at once.
            print(f"\ncausalbound notice: {message}", file=sys.stderr, flush=True)
        else:
            # One from another library has no code.
            caught[str(message)] = getattr(message, "code", "python")

    with warnings.catch_warnings():
        warnings.showwarning = record
        warnings.simplefilter("always", CausalBoundWarning)
        try:
            arguments = decode_arguments(request["arguments"])
            if "data" in arguments and "formula" not in arguments:
                # Only an analysis has notes of its own, among which to raise these.
                raise_warnings(arguments["data"].notes)
            result = _FUNCTIONS[decode(request["name"])](**arguments)
            if request.get("follow_up") is None:
                value = encode(result, defer="defer" in request)
            else:
                value = _follow_up(result, request["follow_up"], caught)
        except (ValueError, TypeError, OSError, ImportError) as failure:
            error = str(failure)
        except Exception:
            error = (
                f"causalbound failed unexpectedly; please report this.\n{traceback.format_exc()}"
            )
    texts, codes = np.array([*caught], object), np.array([*caught.values()], object)
    return {"value": value, "error": error, "warnings": texts, "warning_codes": codes}


def _follow_up(result: Any, follow_up: dict[str, Any], caught: dict[str, str]) -> Any:
    """For a fit that R already has: its map, its table for a paper, a deferred layer, another
    comparison, its covariance, its intervals at another level, or the words for a part of it."""
    parts = [_part(result, path) for path in follow_up.get("paths", [follow_up["path"]])]
    # The fit's own warnings were raised when it was made.
    caught.clear()
    if follow_up.get("describe") is not None:
        return describe_set(parts[0], page=not decode(follow_up.get("without_page")))
    if follow_up.get("paper") is not None:
        return encode_paper(parts[0])
    if follow_up.get("whole") is not None:
        return encode(parts[0])
    if follow_up.get("compare") is not None:
        return parts[0].compare(*decode(follow_up["compare"])).to_frame().T
    if follow_up.get("t_test") is not None:
        return parts[0].t_test(decode(follow_up["t_test"])).to_frame().T
    if follow_up.get("covariance") is not None:
        return parts[0].cov_params().to_numpy(float).ravel()
    alpha = decode(follow_up.get("alpha"))
    if alpha is None:
        return encode_map(parts[0], in_time=bool(decode(follow_up.get("in_time"))))
    return np.concatenate([part.conf_int(alpha).to_numpy(float).ravel() for part in parts])


def _part(result: Any, path: list[Any]) -> Any:
    for step in map(decode, path):
        if isinstance(step, dict):
            keys = [*family_of(result).members]
            result = part_of(result, [keys[place - 1] for place in np.atleast_1d(step["members"])])
        elif isinstance(result, ResultSet):
            # A member is found by its place. Before protocol 4, a part was found by its labels.
            result = result[tuple(step)] if isinstance(step, list) else result.values()[step - 1]
        elif isinstance(step, int):
            result = result[step - 1]
        else:
            result = result[step] if isinstance(result, dict) else getattr(result, step)
    return result
