"""How strongly the data speak against monotonicity, and the words for it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ..._messages import EFFECTS, Note
from ...output.outline import number, p_words
from ..limit import Bound
from ..request import BoundRequest
from .monotonicity import OWN, POOLED, Check

LENIENT = 0.025
"""The level of a note: that at which a two-sided 95% interval lies wholly on the wrong side."""
_INSTEAD = f"{EFFECTS} estimates direct and spillover effects without that assumption."


class Evidence(NamedTuple):
    """Against monotonicity. It is strong if its note is a warning."""

    note: Note
    other_direction: str = ""
    """The direction that may have been meant, if the data would bear it."""

    @property
    def verb(self) -> str:
        """Completes "the data ... monotonicity"."""
        return "speak against" if self.note.doubt else "give some evidence against"

    def clause(self, assumption: str = "monotonicity") -> str:
        """For any sentence that states a bound."""
        asks = f' (was direction="{self.other_direction}" meant?)' if self.other_direction else ""
        return f"the data {self.verb} {assumption}{asks}"


def strongest(found: Iterable[Evidence | None]) -> Evidence | None:
    """The first that warns, or else the first."""
    return max(filter(None, found), key=lambda evidence: evidence.note.doubt, default=None)


def from_checks(
    spec: BoundRequest, checks: list[Check], scanned: int = 1, lenient: float = LENIENT
) -> Evidence | None:
    """The one warning or note, if any check fails. ``scanned`` exposures share the level at which
    the neighbors warn, and ``lenient`` is that at which they get a note."""
    own = [check for check in checks if check.name == OWN]
    neighbors = sorted((check for check in checks if check.name != OWN), key=lambda c: c.pvalue)
    strong = [check for check in own if check.pvalue < check.level]
    strong += [check for check in neighbors if check.pvalue < check.level / scanned]
    weak = [check for check in own if check.pvalue < LENIENT]
    weak += [check for check in neighbors if check.pvalue < lenient]
    if not (failed := strong or weak):
        return None
    worst = failed[0]
    size, p = number(abs(worst.estimate)), p_words(worst.pvalue)
    if worst.name == OWN:
        where = f"among the treated (by {size}, {p})"
    else:
        arm = "" if worst.name == POOLED else worst.name.removeprefix("neighbors")
        where = f"where more neighbors are treated (by {size} from none to all{arm}; {p})"
    worse = "higher" if spec.direction == "decrease" else "lower"
    return described(
        spec, f"it is {worse} {where}", checks, scanned, strong=bool(strong), own=worst.name == OWN
    )


def from_estimate(spec: BoundRequest, effect: Bound, checks: list[Check]) -> Evidence | None:
    """A joint bound stops at 0, even where its own estimate is clearly past that. Own and
    neighbors' treatment can add up to this when neither fails its check."""
    wrong = -effect.estimate if effect.ends.rises else effect.estimate
    if effect.failed or spec.worst or not wrong > effect.normal(LENIENT) > 0:
        return None
    found = (
        f"the estimate of the effect, {number(effect.estimate)}, is on the other side of 0 "
        f"(p < {LENIENT})"
    )
    return described(spec, found, checks)


def described(
    spec: BoundRequest,
    found: str,
    checks: list[Check],
    scanned: int = 1,
    *,
    strong: bool = False,
    own: bool = False,
) -> Evidence:
    """``found`` is the clause on what went the wrong way; ``own``, whether own treatment did. The
    ``checks`` tell whether the other direction would fare better."""
    verb, other = ("lower", "increase") if spec.direction == "decrease" else ("raise", "decrease")
    default = ", the default," if spec.direction == "decrease" else ""
    conflict = (
        f'direction="{spec.direction}"{default} assumes that treatment can only {verb} '
        f"{spec.facts.outcome}, but {found}"
    )
    remedy = f'If treatment can only {other} it, pass direction="{other}".'
    if any(1 - c.pvalue < (LENIENT if c.name == OWN else c.level / scanned) for c in checks):
        both = f'direction="{other}" is doubtful too, as the neighbors\' treatment pulls the other'
        remedy, other = f"{both} way. {_INSTEAD}" if own else _INSTEAD, ""
    elif not own:
        remedy += f" {_INSTEAD}"
    if strong:
        text = f"The data speak against monotonicity: {conflict}. The bound may be false. {remedy}"
        return Evidence(Note(text, "monotonicity", cause="monotonicity"), other)
    text = (
        f"The data give some evidence against monotonicity: {conflict}. That can be chance; if it "
        f"is not, the bound may be false, so report the two together. {remedy}"
    )
    return Evidence(Note(text, "monotonicity", doubt=False, cause="monotonicity"), other)
