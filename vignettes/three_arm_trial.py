"""A simulated village trial of nets and spraying, with losses, from its plan to its report.

It writes report.html and forest.png in the current folder.
"""

import numpy as np
import pandas as pd

import causalbound as cb

rng = np.random.default_rng(0)
village = np.repeat(np.arange(90), rng.integers(6, 20, 90))
children = pd.DataFrame({"village": village, "district": village // 9})
risk = rng.gamma(12, 0.5, 90)[village]
children["last_year"] = rng.poisson(risk)
children["sex"] = rng.choice(["boy", "girl"], len(children))

# 1. Should the control arm be larger, as it serves two comparisons? We hope that nets prevent a
# third of the fevers, and spraying a fifth.
layout = {"blocks": "district", "clusters": "village"}
designs = {
    "even": cb.complete(share={"control": 1 / 3, "nets": 1 / 3, "spray": 1 / 3}, **layout),
    "more controls": cb.complete(share={"control": 5 / 9, "nets": 2 / 9, "spray": 2 / 9}, **layout),
}
plan = cb.plan(
    "last_year ~ 1",
    children,
    designs,
    [None],
    direct={"nets": -0.33, "spray": -0.2},
    spillover=0,
    control="control",
    method="guarded",
    reps=40,
    rng=0,
)
print(plan.to_frame()[["arm", "design", "power_total", "power_total_se"]].round(2))

# 2. The draw. Register the design and the seed first.
design = designs["even"]
children["arm"] = cb.assign(children, design, rng=2024).treat

# 3. The field work, here simulated. Families with sick children leave the control villages more
# often, so the children who stay there look healthier than they should.
fevers = rng.poisson(risk).clip(max=20)
children["fevers"] = rng.binomial(
    fevers, children.arm.map({"control": 1, "nets": 0.6, "spray": 0.8})
)
children["anemia"] = 1.0 * (rng.random(len(children)) < children.fevers / 20)
luck = rng.random(len(children))
leaves = (luck < 0.02) | ((children.arm == "control") & (fevers > 7) & (luck < 0.25))
children.loc[leaves, ["fevers", "anemia"]] = np.nan

# 4. Trimming allows for that. Each effect becomes a range, with an interval around it.
trial = {"data": children, "design": design, "control": "control"}
effects = cb.effects("fevers + anemia ~ arm + last_year", missing="trim", **trial)
print(effects.table())
effects.plot().figure.savefig("forest.png")

# 5. The report assumes nothing about who was lost, but that no child has over 20 fevers.
reports = cb.report(
    "fevers ~ arm + last_year",
    missing="worst",
    limits=(0, 20),
    method="guarded",
    by="sex",
    reps=999,
    path="report.html",
    **trial,
)
print(reports["nets"].answers.to_string())
print(reports.table())
print(f"\nIn the simulation, nets change fevers by {-0.4 * fevers.mean():.2f} a child.")
