"""The arguments of an exposure, for Dask, which finds the neighborhoods in its own way."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

from .base import Exposure, OwnTreatment
from .groups import Grouped
from .network import Linked
from .rule import Rule


class ExposureArguments(NamedTuple):
    """Those of `network` or `groups`, with the summary's words for how nearness is measured."""

    rule: Rule
    measure: str = ""
    groups: Any = None
    graph: Any = None
    id: Hashable | None = None
    directed: bool = False
    hops: int = 1


def network_arguments(x: Linked) -> ExposureArguments:
    """What `network` was given."""
    return ExposureArguments(x._rule, x._measure(), None, x._graph, x._id, x._directed, x._hops)


def arguments_of(x: Exposure) -> ExposureArguments | None:
    """``None`` for an exposure that is not a network, groups or a unit's own treatment."""
    if isinstance(x, Linked):
        return network_arguments(x)
    if isinstance(x, Grouped):
        return ExposureArguments(x._rule, x._grouping, groups=x._column)
    return ExposureArguments(x._rule) if isinstance(x, OwnTreatment) else None
