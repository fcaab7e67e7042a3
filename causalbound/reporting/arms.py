"""The two arms side by side, as a trial's first tables have them: losses, and covariate balance."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..designs.mechanism import Mechanism
from ..inputs.experiment import Experiment
from ..numerics.regression import block_columns, cross
from ..output.outline import Grid, number

_ARMS = ("treated", "control")
_MOST_SHOWN = 20


def losses(experiment: Experiment) -> pd.DataFrame:
    """For each arm, the units assigned, and what became of them."""
    used, lost = experiment.measured, experiment.lost
    kinds = {"outside_subset": ~used & ~lost, "missing": lost, "analyzed": used}
    neither = experiment.arms.others if experiment.arms and experiment.arms.kept is None else False
    arms = experiment.treated, ~(experiment.treated | neither)
    counts = {name: [int((arm & rows).sum()) for arm in arms] for name, rows in kinds.items()}
    return pd.DataFrame(
        {"assigned": [int(arm.sum()) for arm in arms]} | counts, pd.Index(_ARMS, name="arm")
    )


def balance(experiment: Experiment, mechanism: Mechanism) -> pd.DataFrame:
    """Each covariate's mean by arm among the units analyzed, and the difference in standard
    deviations. Units are weighted by one over the chance of their arm, as in the estimates."""
    p, covariates = mechanism.p[mechanism.cell], experiment.covariates
    used = experiment.subset & (p > 0) & (p < 1)
    arms = [experiment.treated[used], ~experiment.treated[used]]
    columns = [*_ARMS, "standardized_difference"]
    if covariates is None or not (arms[0].any() and arms[1].any()):
        return pd.DataFrame(index=pd.Index([], name="covariate"), columns=columns, dtype=float)
    if covariates.category and covariates.category.refusal:
        covariates = replace(covariates, category=None)
    x, names = covariates.values[used], np.array(covariates.names, str)
    if (strata := mechanism.strata) is not None:
        # The blocks are balanced by design.
        blocks = block_columns(x, strata.block[strata.lot[mechanism.cell[used]]])
        x, names = (x, names) if blocks is None else (x[:, ~blocks], names[~blocks])
    weights = [arm / chance for arm, chance in zip(arms, (p[used], 1 - p[used]), strict=True)]
    means = [cross(x, w / w.sum()) for w in weights]
    variances = [cross((x - m) ** 2, w / w.sum()) for m, w in zip(means, weights, strict=True)]
    with np.errstate(divide="ignore", invalid="ignore"):
        gap = (means[0] - means[1]) / np.sqrt(np.mean(variances, axis=0))
    return pd.DataFrame(np.column_stack([*means, gap]), pd.Index(names, name="covariate"), columns)


def grids(lost: pd.DataFrame, balanced: pd.DataFrame, *, weighted: bool) -> list[Grid]:
    """For the summary and the page. Of many covariates, the least balanced are shown."""
    labels = ["Assigned", "Outside subset", "Outcome missing", "Analyzed"]
    rows = [
        [label, *(f"{n:,}" for n in lost[name])]
        for label, name in zip(labels, lost, strict=True)
        if name != "outside_subset" or lost[name].any()
    ]
    found = [Grid("", ["Units", *_ARMS], rows)]
    if len(balanced):
        worst = balanced.standardized_difference.abs().rank(ascending=False, method="first")
        shown = balanced[~(worst > _MOST_SHOWN)][:_MOST_SHOWN]
        title = "Covariate"
        if len(shown) < len(balanced):
            title = f"The {len(shown)} least balanced of {len(balanced)}"
        if weighted:
            title += ", weighted by the design"
        rows = [
            [name, number(a), number(b), f"{gap:.2f}"] for name, a, b, gap in shown.itertuples()
        ]
        found.append(Grid("", [title, *_ARMS, "gap in s.d."], rows))
    return found
