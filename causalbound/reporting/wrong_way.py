"""Whether a report's tests or effects show what its bound assumes away."""

from __future__ import annotations

from ..exposure_effects.result import EffectsResult
from ..output.outline import level, p_words
from ..randomization.result import RandomizationResult
from ..result_sets.result import ResultSet


def wrong_way(
    direction: str, alpha: float, spillover_test: object, effects: object, subgroups: object
) -> str:
    """A clause on the first finding that the page calls significant and ``direction`` rules out,
    or an empty one. A layer that has no result is passed over."""
    sign, side = (1, "above") if direction == "decrease" else (-1, "below")
    test = spillover_test
    if isinstance(test, RandomizationResult) and test.pvalue <= alpha and sign * test.statistic > 0:
        return f"the test of step 2 finds spillover the other way ({p_words(test.pvalue)})"
    if isinstance(effects, EffectsResult):
        for row in effects.to_frame().itertuples():
            if sign * row.lower > 0 and sign * row.upper > 0 and _is_assigned(row.term):
                return f'the {level(alpha)} interval of "{row.term}" in step 5 lies {side} 0'
    if isinstance(subgroups, ResultSet):
        # A difference between two subgroups has no reference mean, and may have either sign.
        for row in subgroups._lines.dropna(subset="reference").itertuples():
            wrong = sign * row.lower > 0 and sign * row.upper > 0
            if wrong and row.pvalue_adjusted <= alpha and _is_assigned(row.term):
                return f'"{row.term}" in step 5 is clearly {side} 0 in a subgroup ({row.group})'
    return ""


def _is_assigned(term: str) -> bool:
    """Whether a row is an effect of assignment on the outcome, which is what the bound is about."""
    return term.startswith(("direct", "spillover", "total", "overall"))
