"""``report``."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._messages import FALSE, TRUE, check_count, raise_warnings, show
from .._parameters import shared_parameters
from ..bounds.specification import Options
from ..designs.base import Design
from ..exposures.base import Exposure
from ..inputs.ranges import limits_of
from ..inputs.reading import MissingOrBounded
from ..output.files import destination
from ..results.family import Family
from ..results.members import Key
from ..results.sets import OrResultSet
from ..runtime.progress import showing
from .layers import ReportRequest, run_layers
from .result import Report
from .several import ReportSet


@shared_parameters
def report(
    formula: str,
    data: Any,
    exposure: Exposure | None = None,
    *,
    path: str | os.PathLike[str] | None = None,
    limits: tuple[float, float] | Mapping[str, tuple[float, float]] | None = None,
    reps: int | None = None,
    bound: bool = True,
    by: Any = None,
    received: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> Report | OrResultSet:
    """A layered analysis, as one self-contained HTML page.

    It opens with the effect of treating everyone, and the arms' losses and covariate balance. It
    then asks in turn whether treatment did anything, and whether it spills over
    (`randomization_test`, `contrast`); what monotonicity adds, and then the exposure as a hint
    (`bound`); and what follows if the exposure is the whole story (`effects`). A layer that cannot
    be computed says why, and stops no other.

    Parameters
    ----------
    formula
        ... Several outcomes are joined by ``+``.
    data
    exposure
        ... `rings` gives no bound.
    path
        Where to write the page. A failed write leaves an existing file whole.
    limits
        The outcome's range, for the contrast and for ``missing="worst"``; or a dict of ranges by
        outcome. By default 0 to the largest ``cap``, or 0 to 1 for 0/1 outcomes. With none of
        these, the contrast is left out.
    reps
        The draws for each test. By default 9,999, or 999 past 100,000 units.
    bound
        ``False`` leaves out all that assumes monotonicity. If the data speak against that, the page
        says that the bound does not apply. Weaker evidence, from the checks or from the page's own
        test of spillover or effects, adds a clause to the opening.
    by
        A column of subgroups, whose effects are added to the last step.
    received
        A column that says who took the treatment, for the effect on compliers.
    progress
    **options
        Any of `bound`: ``design``, ``method``, ``alpha``, ``target``, ``control`` and the rest.
        ``missing="trim"`` is as in `effects`, and gives no bound.

    Returns
    -------
    Report
        Several arms or outcomes give a `ResultSet` of reports, whose ``save`` and ``html`` put them
        on one page.

    Warns
    -----
    CausalBoundWarning
        As each of those analyses does, and if there is no bound.

    See Also
    --------
    bound, effects, randomization_test : The layers by themselves, with all their options.

    Notes
    -----
    If the bound on the effect is no better than 0, the page opens with the nearest estimate in its
    place. If a bound warns that the draw may have missed units, the page states the guarded one.
    ``to_frame("all")`` keeps the numbers of every layer, whether the page states them or not.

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
    options |= {"limits": limits, "reps": reps, "bound": bound, "by": by, "received": received}
    typed = options | {"bound": None if bound else False}
    lines = [repr(formula), "data"]
    if exposure is not None:
        lines.append(f"exposure={exposure!r}")
    lines += [f"{name}={_written(value)}" for name, value in typed.items() if value is not None]
    call = "report(\n" + "".join(f"    {line},\n" for line in lines) + ")"
    result = layers(call, formula, data, exposure, path=path, progress=progress, **options)
    raise_warnings(result.notes)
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
    by: Any = None,
    received: Any = None,
    progress: bool | None = None,
    **keywords: Any,
) -> Report | ReportSet:
    """The report, quoting ``call`` as the way to repeat it."""
    target = None if path is None else destination(path)
    options = Options.of("report", keywords)
    reps = None if reps is None else check_count("reps", reps)
    if not isinstance(bound, bool | np.bool_):
        raise TypeError(f"bound must be {TRUE} or {FALSE}, not {show(bound)}.")
    request, members = ReportRequest(exposure, options, reps, bool(bound), by, received), {}
    with showing(progress):
        studies = options.read(formula, data, allowed=MissingOrBounded, several=True)
        for study in studies:
            own = limits_of(limits, study, studies)
            for each in study.compared:
                members[Key.of(each.experiment)] = Report(run_layers(each, request, own), call)
    result = ReportSet(Family(members)) if len(members) > 1 else members.popitem()[1]
    if target is not None:
        result.save(target)
    return result


def _written(value: Any) -> str:
    """An option as it would be typed. Values for each row are only described."""
    if isinstance(value, Design | str | Mapping):
        return repr(value)
    if np.isscalar(value) or (isinstance(value, tuple | list) and len(value) <= 12):
        return repr(np.asarray(value).tolist())
    if not hasattr(value, "__len__"):
        return f"<{type(value).__name__}>"
    name = getattr(value, "name", None)
    return f"<{len(value):,} values{f', from {name}' if name else ''}>"
