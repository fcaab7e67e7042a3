"""Why a bound is weak or unsafe, and what would do better."""

from __future__ import annotations

from ..._messages import TRUE, Note
from ..fit import Fitted
from ..request import BoundRequest
from ..statement import BoundStatement
from ..wording import ROW
from .guard_check import fires, missed_note, thin_note


def guarded_if_far(spec: BoundRequest, fitted: Fitted, alpha: float) -> float | None:
    """The guarded bound, if it lies far enough beyond this one for the warning of a miss."""
    if fitted.guarded is None:
        return None
    guarded, each, whole = (
        fitted.guarded.whole.value(alpha),
        fitted.arms[0].alpha,
        fitted.bounds.whole,
    )
    # An arm with no estimate has no margin either.
    margin = sum(abs(b.value(each) - b.estimate) for b in fitted.bounds.arms if not b.failed)
    far = fires(spec.method, whole.value(alpha), margin, guarded, rises=whole.ends.rises)
    return guarded if far else None


def unboxed_if_better(spec: BoundRequest, fitted: Fitted, alpha: float) -> float | None:
    """The bound with no cap or floor, if those are why this one is so weak."""
    if (unboxed := fitted.unboxed) is None or unboxed.failed:
        return None
    whole, free = fitted.bounds.whole, spec.free(spec.target)
    value, margin, bound = (
        unboxed.value(alpha),
        unboxed.limit(alpha) - unboxed.estimate,
        whole.value(alpha),
    )
    narrower, gains = 2 * abs(margin) < abs(bound - whole.estimate), value != free
    if spec.leans_on_cap and (bound < free if whole.ends.rises else bound > free):
        return value if narrower or gains else None
    return value if narrower and gains else None


def weakness_notes(said: BoundStatement, fitted: Fitted) -> list[Note]:
    """With the doubts on each arm's own bound."""
    notes = [] if said.unboxed is None else [_box_note(said, said.unboxed)]
    if notes and said.gain() <= 0:
        # The summary ends with the observed mean, which nothing below casts doubt on.
        return notes
    for fit in fitted.arms:
        own = list(fit.notes)
        if fit.effective is not None and said.guarded is None:
            own.append(thin_note(fit.effective))
        notes += [note.of(ROW[fit.arm]) if said.parts else note for note in own]
    if said.guarded is not None:
        fewest = min((f.effective for f in fitted.arms if f.effective is not None), default=None)
        instead = said.free_words if said.moot else ""
        notes.append(missed_note(said.quote(said.guarded), fewest, instead, moot=said.gain() <= 0))
    if said.gain() <= 0 and not said.failed:
        why = ", which the assumption alone guarantees" if said.moot else ""
        text = f"The bound is no better than {said.free_words}{why}."
        if said.parts and not said.request.joint:
            text += f" joint={TRUE} is usually much tighter, and is the one to plan for."
        notes.append(Note(text, "no_gain", doubt=False))
    return notes


def _box_note(said: BoundStatement, unboxed: float) -> Note:
    spec, gives = said.request, f"gives {said.quote(unboxed)}"
    if not spec.leans_on_cap:
        text = (
            "The bound is weak because it guards against outcomes as low as 0, which is far below "
            f"these. Subtract a typical value from the outcome, such as {said.observed_mean:.3g}, "
            "leave method out, and add that value back to the bound. That needs no floor"
        )
        return Note(f"{text}, and {gives}.", "weak_floor")
    why = (
        ": the margin grows with the distance from the outcomes to the cap. Drop the cap. "
        'method="guarded" needs none'
    )
    if spec.worst and said.parts:
        why = f". Pass joint={TRUE}, which uses it for the lost outcomes alone"
    text = f"The cap ({spec.cap_name}) is why the bound is so weak{why}, and {gives}."
    return Note(text, "weak_cap")
