"""``report``."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from .._messages import raise_warnings
from ..analysis.candidates import build_one
from ..analysis.comparison import NoContrastError
from ..analysis.question import Options, Question, ask
from ..designs.base import Design
from ..experiment.ranges import read_limits
from ..experiment.table import Column, Table
from ..exposures.base import Exposure
from ..output.files import destination
from ..results.contrast import ContrastResult
from ..results.report import Report
from ..runtime.progress import showing
from .bound import answer
from .contrast import compare


def report(
    formula: str,
    data: Any,
    exposure: Exposure | None = None,
    *,
    path: str | os.PathLike[str] | None = None,
    limits: tuple[float, float] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Report:
    """A layered analysis, as one self-contained HTML page.

    It shows what the randomization alone implies (`contrast`), then what monotonicity adds
    (`bound` without the exposure), then what the exposure adds; then the map, every warning, and
    the call and versions.

    Parameters
    ----------
    formula, data, exposure, progress
        As for `bound`.
    path
        Where to write the page. A failed write leaves an existing file whole.
    limits
        The outcome's range, for the contrast. By default 0 to the largest ``cap``, or 0 to 1 for
        0/1 outcomes. With none of these, the first layer is left out.
    **options
        Any of `bound`: ``design``, ``method``, ``alpha``, ``target`` and the rest.

    Examples
    --------
    >>> from causalbound import datasets, knn
    >>> page = report("infections ~ treat", datasets.simulated_schools(), knn(6, 3), cap="enrolled")
    >>> list(page.to_frame().layer)
    ['randomization', 'monotonicity', 'exposure']
    """
    given = options | {"limits": limits}
    lines = [repr(formula), "data"] + [f"exposure={exposure!r}"] * (exposure is not None)
    lines += [f"{name}={_written(value)}" for name, value in given.items() if value is not None]
    call = "report(\n" + "".join(f"    {line},\n" for line in lines) + ")"
    result = layers(
        call, formula, data, exposure, path=path, limits=limits, progress=progress, **options
    )
    raise_warnings(result._notes)
    return result


def layers(
    call: str,
    formula: str,
    data: Any,
    exposure: Exposure | None = None,
    *,
    path: str | os.PathLike[str] | None = None,
    limits: Any = None,
    progress: bool | None = None,
    **given: Any,
) -> Report:
    """The report, quoting ``call`` as the way to repeat it."""
    target = None if path is None else destination(path)
    table, options = Table(data), Options.of("report", given)
    with showing(progress):
        question, outcome = ask(formula, table, options)
        candidate = None if exposure is None else build_one(exposure, table)
        contrast = _contrast(question, outcome, table, options.design, limits)
        monotone = answer(question, build_one(None, table), table)
        exposed = None if candidate is None else answer(question, candidate, table)
    result = Report(contrast, monotone, exposed, call)
    if target is not None:
        result.save(target)
    return result


def _contrast(
    question: Question, outcome: Column, table: Table, design: Design | None, limits: Any
) -> ContrastResult | str:
    """The first layer, or why there is none."""
    experiment = question.experiment
    if limits is not None:
        limits = read_limits(limits, experiment, outcome)
    elif question.cap is not None and question.cap.max() > 0:
        limits = 0.0, float(question.cap.max())
    elif experiment.binary:
        limits = 0.0, 1.0
    else:
        return (
            f"Nothing can be said here, because no limits are known for {experiment.outcome_name}. "
            "To get the contrast between treated and control units, pass cap= or limits=."
        )
    try:
        return compare(experiment, table, None, design, limits, question.alpha)
    except NoContrastError as error:
        return str(error)


def _written(value: Any) -> str:
    """An option as it would be typed. Values for each row are only described."""
    if isinstance(value, Design | str):
        return repr(value)
    if np.isscalar(value) or (isinstance(value, tuple | list) and len(value) == 2):
        return repr(np.asarray(value).tolist())
    name = getattr(value, "name", None)
    return f"<{len(value):,} values{f', from {name}' if name else ''}>"
