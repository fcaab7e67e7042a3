"""Whether a report's tests or effects show what its bound assumes away."""

from __future__ import annotations

from ..output.outline import level, p_words
from ..randomization.result import RandomizationResult
from ..results.base import Result, findings_of
from ..results.sets import ResultSet, family_of


def wrong_way(
    direction: str, alpha: float, spillover_test: object, effects: object, subgroups: object
) -> str:
    """A clause on the first finding that the page calls significant and ``direction`` rules out,
    or an empty one. A layer that has no result is passed over, as is a row for compliers, which is
    no effect of assignment."""
    sign, side = (1, "above") if direction == "decrease" else (-1, "below")
    test = spillover_test
    if isinstance(test, RandomizationResult) and test.pvalue <= alpha and sign * test.statistic > 0:
        return f"the test of step 2 finds spillover the other way ({p_words(test.pvalue)})"
    for term in (findings_of(effects).terms or ()) if isinstance(effects, Result) else ():
        if term.kind != "complier" and all(sign * end > 0 for end in term.interval(alpha)):
            return f'the {level(alpha)} interval of "{term.label}" in step 5 lies {side} 0'
    if isinstance(subgroups, ResultSet):
        # A difference between two subgroups has no reference mean, and may have either sign.
        for row in family_of(subgroups).lines.dropna(subset="reference").itertuples():
            wrong = sign * row.lower > 0 and sign * row.upper > 0
            if wrong and row.pvalue_adjusted <= alpha and row.kind != "complier":
                return f'"{row.term}" in step 5 is clearly {side} 0 in a subgroup ({row.group})'
    return ""
