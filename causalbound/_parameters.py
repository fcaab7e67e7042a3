"""The text on arguments that mean the same in every analysis, so that each function's help reads
whole."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, Literal, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
Alternative = Literal["two-sided", "greater", "less"]

_SHARED = {
    "formula": '``"outcome ~ treatment"``, optionally ``+`` pre-treatment covariates.',
    "data": "A pandas or Polars DataFrame, or a dict of columns, with a row for each unit.",
    "exposure": "From `knn`, `radius`, `network` or `groups`. ``None`` is the unit's own "
    "treatment alone.",
    "exposures": "A list, as from `knn_grid`, or a dict that names them. Repeats count once.",
    "design": "How treatment was assigned: from `bernoulli`, `complete`, `two_stage` or "
    "`from_draws`.",
    "alpha": "One minus the confidence level.",
    "subset": "A boolean mask, or a column, of the units to average over. The others stay in "
    "neighborhoods.",
    "missing": '``"drop"`` treats units with no outcome as outside ``subset``, with a warning.',
    "draws": "The number of draws for simulated probabilities, by default some thousands.",
    "rng": "A seed, or a NumPy generator, for whatever is simulated.",
    "n_jobs": "The number of joblib workers; -1 for all cores. ``None`` uses threads, or what "
    "``joblib.parallel_config`` has set. It changes no number.",
    "progress": "``None`` shows a bar for long runs, in a terminal or notebook only.",
}


def shared_parameters(function: F) -> F:
    """Fill in a docstring. A shared parameter gets its text if it has none, or in place of a
    leading ``...``."""

    def fill(found: re.Match[str]) -> str:
        own = " ".join(found[2].split())
        if found[1] not in _SHARED or (own and not own.startswith("...")):
            return found[0]
        text = textwrap.fill(_SHARED[found[1]] + own.removeprefix("..."), 92)
        return f"{found[1]}\n{textwrap.indent(text, '    ')}\n"

    text = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = re.sub(r"^(\w+)\n((?: {4}.*\n)*)", fill, text, flags=re.MULTILINE)
    return function
