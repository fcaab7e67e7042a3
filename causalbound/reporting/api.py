"""``report``."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from .._messages import check_count, raise_warnings, show
from .._parameters import shared_parameters
from ..bounds.specification import Options
from ..designs.base import Design
from ..exposures.base import Exposure
from ..inputs.experiment import read_study
from ..output.files import destination
from ..runtime.progress import showing
from .layers import run_layers
from .result import Report


@shared_parameters
def report(
    formula: str,
    data: Any,
    exposure: Exposure | None = None,
    *,
    path: str | os.PathLike[str] | None = None,
    limits: tuple[float, float] | None = None,
    reps: int | None = None,
    bound: bool = True,
    progress: bool | None = None,
    **options: Any,
) -> Report:
    """A layered analysis, as one self-contained HTML page.

    It opens with the effect of treating everyone, and the arms' losses and covariate balance. It
    then asks in turn whether treatment did anything, and whether it spills over
    (`randomization_test`, `contrast`); what monotonicity adds, and then the exposure as a hint
    (`bound`); and what follows if the exposure is the whole story (`effects`). A layer that cannot
    be computed says why, and stops no other.

    Parameters
    ----------
    formula
    data
    exposure
        ... `rings` gives no bound.
    path
        Where to write the page. A failed write leaves an existing file whole.
    limits
        The outcome's range, for the contrast. By default 0 to the largest ``cap``, or 0 to 1 for
        0/1 outcomes. With none of these, the contrast is left out.
    reps
        The draws for each test. By default 9,999, or 999 past 100,000 units.
    bound
        ``False`` leaves out all that assumes monotonicity. If the data speak against that, the page
        says that the bound does not apply.
    progress
    **options
        Any of `bound`: ``design``, ``method``, ``alpha``, ``target`` and the rest.

    Returns
    -------
    Report

    Warns
    -----
    CausalBoundWarning
        As each of those analyses does, and if there is no bound.

    See Also
    --------
    bound, effects, randomization_test : The layers by themselves, with all their options.

    References
    ----------
    Choi (2018), arXiv:1806.11219.

    Examples
    --------
    >>> from causalbound import datasets, knn
    >>> schools = datasets.simulated_schools()
    >>> page = report("infections ~ treat", schools, knn(6, 3), method="guarded", limits=(0, 600))
    >>> list(page.to_frame().layer)
    ['randomization', 'monotonicity', 'exposure']
    >>> page.answers.answer[0]
    'Yes (p = 0.0002)'

    No redrawn assignment gave so large a gap between the arms, so treatment did something.
    """
    given = options | {"limits": limits, "reps": reps, "bound": None if bound else False}
    lines = [repr(formula), "data"]
    if exposure is not None:
        lines.append(f"exposure={exposure!r}")
    lines += [f"{name}={_written(value)}" for name, value in given.items() if value is not None]
    call = "report(\n" + "".join(f"    {line},\n" for line in lines) + ")"
    result = layers(
        call,
        formula,
        data,
        exposure,
        path=path,
        limits=limits,
        reps=reps,
        bound=bound,
        progress=progress,
        **options,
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
    reps: int | None = None,
    bound: bool = True,
    progress: bool | None = None,
    **given: Any,
) -> Report:
    """The report, quoting ``call`` as the way to repeat it."""
    target = None if path is None else destination(path)
    options, reps = Options.of("report", given), None if reps is None else check_count("reps", reps)
    if not isinstance(bound, bool | np.bool_):
        raise TypeError(f"bound must be True or False, not {show(bound)}.")
    with showing(progress):
        study = read_study(formula, data, options.subset, options.missing)
        found = run_layers(study, exposure, options, limits, reps, bool(bound))
    result = Report(found, call)
    if target is not None:
        result.save(target)
    return result


def _written(value: Any) -> str:
    """An option as it would be typed. Values for each row are only described."""
    if isinstance(value, Design | str):
        return repr(value)
    if np.isscalar(value) or (isinstance(value, tuple | list) and len(value) == 2):
        return repr(np.asarray(value).tolist())
    if not hasattr(value, "__len__"):
        return f"<{type(value).__name__}>"
    name = getattr(value, "name", None)
    return f"<{len(value):,} values{f', from {name}' if name else ''}>"
