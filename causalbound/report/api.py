"""``report``."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from .._messages import raise_warnings
from ..bounds.api import answer
from ..bounds.specification import Options, Specification, specify
from ..contrasts.api import compare
from ..contrasts.comparison import NoContrastError
from ..contrasts.result import ContrastResult
from ..designs.base import Design
from ..exposures.base import Exposure
from ..exposures.mapping import build_one
from ..inputs.experiment import Study, read_study
from ..inputs.ranges import read_limits
from ..output.files import destination
from ..runtime.progress import showing
from .result import Report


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
    options = Options.of("report", given)
    with showing(progress):
        study = read_study(formula, data, options.subset, options.missing)
        spec, table = specify(study, options), study.table
        mapping = None if exposure is None else build_one(exposure, table, study.experiment.subset)
        contrast = _contrast(spec, study, options.design, limits)
        monotone = answer(spec, build_one(None, table))
        exposed = None if mapping is None else answer(spec, mapping)
    result = Report(contrast, monotone, exposed, call)
    if target is not None:
        result.save(target)
    return result


def _contrast(
    spec: Specification, study: Study, design: Design | None, limits: Any
) -> ContrastResult | str:
    """The first layer, or why there is none."""
    experiment = spec.experiment
    if limits is not None:
        limits = read_limits(limits, experiment, study.outcome)
    elif spec.cap is not None and spec.cap.max() > 0:
        limits = 0.0, float(spec.cap.max())
    elif experiment.binary:
        limits = 0.0, 1.0
    else:
        return (
            f"Nothing can be said here, because no limits are known for {experiment.outcome_name}. "
            "To get the contrast between treated and control units, pass cap= or limits=."
        )
    try:
        return compare(study, None, design, spec.settings, limits, spec.alpha)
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
