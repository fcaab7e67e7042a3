"""The text on arguments that mean the same in every function, so that the help on each reads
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
    "exposure": "From `knn`, `radius`, `network`, `groups` or `carryover`. ``None`` is the unit's "
    "own treatment alone.",
    "exposures": "A list, as from `knn_grid`, or a dict that names them. Repeats count once.",
    "design": "How treatment was assigned: from `bernoulli`, `complete`, `two_stage` or "
    "`from_draws`.",
    "control": "The label of the control arm. The treatment column then holds arms, of any labels, "
    "and each is compared with this one. More than one comparison gives a `ResultSet`.",
    "arms": "With ``control``, the arms to compare with it. By default all.",
    "weights": "A column of sampling weights or sizes, fixed before the draw. Means are then "
    "weighted. The chances of treatment are allowed for already.",
    "alpha": "One minus the confidence level.",
    "subset": "A boolean mask, or a column, of the units to average over. The others stay in "
    "neighborhoods.",
    "missing": '``"drop"`` treats units that lack the outcome or a covariate as outside '
    "``subset``, with a warning.",
    "draws": "The number of draws for simulated probabilities, by default some thousands.",
    "rng": "A seed, or a NumPy generator, for whatever is simulated.",
    "n_jobs": "The number of joblib workers; -1 for all cores. ``None`` uses threads, or what "
    "``joblib.parallel_config`` has set. It changes no number.",
    "progress": "``None`` shows a bar for long runs, in a terminal or notebook only.",
    "dmin": "How many members must be treated, the unit itself included. With none of ``dmin``, "
    "``share`` and ``rule``, all of them.",
    "share": "The fraction of the members that must be treated, rounded up.",
    "rule": "A function from a 0/1 array (assignments by members, the unit itself first) to one "
    "boolean for each assignment. It must treat the other members alike.",
    "coords": "The columns that locate a unit. By default a GeoDataFrame's geometry, lon/lat, x/y "
    "or easting/northing. Longitude and latitude mean great-circle distance.",
    "distances": "In place of ``coords``, a square matrix: an array in row order, or a DataFrame "
    "labelled by id. Or a long table of id, id and distance, in which a missing pair is out of "
    "reach.",
    "degrees": "Whether ``coords`` are longitude and latitude. By default their names decide.",
    "id": "The column of the data that holds the ids of the graph or the distances. By default the "
    "index.",
    "graph": "An edge list, a dict of neighbors, a table of the friends that each unit named, an "
    "adjacency matrix, or a NetworkX, igraph or libpysal graph. Every edge counts the same, "
    "whatever its weight; in a matrix or a graph object, a weight of 0 is no edge.",
    "directed": "If true, an edge puts its second unit in the first one's neighborhood only. If "
    "not, every edge counts both ways.",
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
