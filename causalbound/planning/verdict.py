"""A plan's closing sentence. It names a winner only where the draws can tell."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .outcomes import Outcomes


def verdict(frame: pd.DataFrame, outcomes: Outcomes, alpha: float, *, by_rings: bool) -> str:
    """Say in one sentence which of a plan's rows is best, or that none stands out."""
    if not (outcomes.direct or outcomes.spillover):
        return "With no effect there is nothing to detect, so each power is a rate of false alarms."
    parts = []
    if frame.power_effect.notna().any():
        parts.append(_for_the_bound(frame, alpha))
    elif abs(outcomes.direct + outcomes.spillover) < 1e-12 and not by_rings:
        parts.append("treating everyone changes nothing, so to find a total effect would mislead")
    else:
        what = "the direct effect" if by_rings else "the total effect"
        why = "rings() gives no bound"
        if not outcomes.monotone:
            what += " (not that of treating everyone, whose sign may differ)"
            why = "effects of two signs allow no bound"
        parts.append(f"{why}; {_for_power(frame, 'power_total', what, alpha)}")
    if outcomes.spillover and frame.power_spillover.notna().any():
        parts.append(_for_power(frame, "power_spillover", "spillover", alpha))
    return f"If the effects are as guessed, {'; and '.join(parts)}."


def _for_the_bound(frame: pd.DataFrame, alpha: float) -> str:
    if _hopeless(frame, "power_effect", alpha):
        return "no design gives the bound a real chance of showing that treating everyone helps"
    sure = frame.certified_effect.max() > 0
    leaders = _leaders(frame, "certified_effect" if sure else "power_effect")
    best = leaders.iloc[0]
    shows = f"shows an effect of treating everyone in {best.power_effect:.0%} of experiments"
    if sure:
        shows += f", and typically vouches for {best.certified_effect:.0%} of it"
    if len(frame) == 1:
        return f"the bound {shows}"
    return f"{_named(leaders)} for the bound, which {shows}"


def _for_power(frame: pd.DataFrame, column: str, what: str, alpha: float) -> str:
    power = f"{frame[column].max():.0%}"
    if frame[column].isna().all() or _hopeless(frame, column, alpha):
        return f"no design has real power to detect {what}"
    if len(frame) == 1:
        return f"the power to detect {what} is {power}"
    return f"{_named(_leaders(frame, column))} for detecting {what}, with power {power}"


def _hopeless(frame: pd.DataFrame, column: str, alpha: float) -> bool:
    """Whether no power is clearly above the rate of false alarms."""
    return not (frame[column] - 2 * frame[f"{column}_se"] > alpha).any()


def _leaders(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """The best row, then those within two simulation errors of it."""
    ranked = frame.dropna(subset=column).sort_values(column, ascending=False, kind="stable")
    values, errors = ranked[column], ranked[f"{column}_se"]
    return ranked[values.iloc[0] - values <= 2 * np.hypot(errors.iloc[0], errors)]


def _named(leaders: pd.DataFrame) -> str:
    designs = list(leaders.design.unique())
    if len(designs) == 1:
        return f"{designs[0]} with {' or '.join(leaders.exposure)} is best"
    return f"{', '.join(designs[:-1])} and {designs[-1]} are too close to tell apart"
