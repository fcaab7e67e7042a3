"""What ``effects`` was asked for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, get_args

from .._messages import Refusal, check_choice
from ..designs.base import Design
from ..probabilities.simulated.batches import Settings

Method = Literal["hajek", "ht"]
Average = Literal["units", "clusters"]


@dataclass(frozen=True)
class EffectsRequest:
    """The arguments of ``effects`` that are not about reading the data."""

    design: Design | None
    settings: Settings
    alpha: float
    counts: Any = None
    shares: Any = None
    method: str = "hajek"
    average: str = "units"
    limits: Any = None
    received: Any = None
    by: Any = None

    def check(self, missing: str, *, adjusted: bool) -> None:
        """Refuse what is wrong whatever the outcomes."""
        check_choice("method", self.method, get_args(Method))
        check_choice("average", self.average, get_args(Average))
        if self.method == "ht" and adjusted:
            raise Refusal(
                'method="ht" takes no covariates. Pass "hajek", or take them out of the formula.'
            )
        if self.method == "ht" and missing == "trim":
            raise Refusal('missing="trim" compares weighted means, so it needs method="hajek".')
        if self.limits is not None and missing != "worst":
            raise Refusal('limits= is for missing="worst". Pass that too, or leave limits out.')
        if self.received is not None and missing in ("worst", "trim"):
            raise Refusal(
                f'received= cannot be combined with missing="{missing}": who complies '
                "is not known among the lost. Bound the direct effect in one call, and pass "
                'missing="drop" with received= in another.'
            )
