"""Measure speed and memory: ``python benchmarks/run.py [WORD ...]``.

Words select the rows whose case contains one of them. The two sides of a ratio take turns in one
process, and each reports its median. Peak memory, data included, comes from a fresh process.
"""

from __future__ import annotations

import argparse
import os
import platform
import re
import resource
import statistics
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from cases import CASES, REAL, Call
from ordinary import CATEGORIES


@dataclass(frozen=True)
class Row:
    case: str
    against: str | None = "knn, 1M"
    peak: bool = False
    rounds: int = 3


ROWS = [
    Row("knn, 1M", "k-d tree query, 1M", True, 7),
    Row("its check of monotonicity", rounds=7),
    Row("knn, 1M, guarded", rounds=5),
    Row("knn, 1M, joint effect", peak=True),
    Row("knn, 1M, on average"),
    Row("knn, 1M, lon/lat"),
    Row("knn, 1M, lattice"),
    Row("knn, 1M, centered, a covariate"),
    Row("knn, 1M, finite"),
    Row("knn, 1M, complete()"),
    Row("knn, 10M", peak=True),
    Row("network, 1M", peak=True),
    Row("network, 1M, text ids", rounds=7),
    Row("knn, 2,000 in 20 blocks", rounds=1),
    *(
        Row(f"guarded, {name}, {size:,}", peak=True)
        for name, (n, _) in REAL.items()
        for size in (n, n // 10)
    ),
    Row("guarded, a p for each unit, 200,000", "knn, 200,000, guarded", rounds=5),
    Row("effects, knn, 1M", peak=True),
    Row("effects, hubs, 1M", peak=True, rounds=7),
    Row("guarded, hubs, 1M", peak=True, rounds=7),
    Row("effects, ten outcomes, 200,000", "effects, one outcome, 200,000", rounds=7),
    *(
        Row(f"absorbed, {name}", f"without the category, {name}", peak=True, rounds=5)
        for name in CATEGORIES
    ),
    Row("without the category, 200,000 in 100 districts", None, peak=True, rounds=1),
    Row("effects, no exposure, 1M", "statsmodels HC2, 1M", rounds=7),
    Row("500 villages", "500 villages, guarded"),
    Row("plan, 500 villages", "plan, 500 villages, guarded"),
    Row("links test, 1M", rounds=7),
    Row("report, 200,000", rounds=7),
    Row("effects, network, 4,000", None),
    Row("effects, 5,000", "StatsPAI, 5,000", rounds=1),
    Row("effects, 5,000", "StatsPAI hac, 5,000"),
    Row("test of no effect, 100,000"),
    Row("test of no spillover, 100,000"),
    Row("test of no spillover, 49", None),
    Row("make_clusters, map, 1M", rounds=1),
    Row("make_clusters, network, 1M", rounds=1),
    Row("plan, 2,000, 9 rows of 500 draws", None, rounds=1),
    Row("contrast, knn, 200,000", None),
    Row("simulate, 20 cells of 1,000 draws", None),
    Row("scan of 10, 200,000", "10 bounds, 200,000"),
    Row("scan of 5 joint bounds, 1M"),
    Row("knn, 49", "ols, 49", rounds=201),
    Row("import causalbound", "import statsmodels.formula.api"),
]


def timed(call: Call) -> tuple[float, str]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, remark(result)


def remark(result: Any) -> str:
    """The route of a fit, or the links that clusters keep."""
    share = getattr(result, "attrs", {}).get("share_inside")
    if share is not None:
        by_chance = (result.value_counts(normalize=True) ** 2).sum()
        return f"keeps {share:.0%} of links; random clusters {by_chance:.2%}"
    route = getattr(result, "probabilities", "exact")
    return "" if route == "exact" else re.sub(r" \(.*\), simulated| from", "", route)


def own_peak() -> float:
    """In GB. On Linux ru_maxrss would start from the parent's peak."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def measure(row: Row) -> list[str]:
    try:
        calls = [CASES[name]() for name in (row.case, row.against) if name]
    except ImportError as error:
        return [row.case, "", row.against or "", "", "", "", f"skipped: install {error.name}"]
    rounds = [[timed(call) for call in calls] for _ in range(row.rounds)]
    seconds, *other = (statistics.median(t for t, _ in runs) for runs in zip(*rounds, strict=True))
    del calls
    ratio, peak = seconds / other[0] if other else None, None
    if row.peak:
        peak = float(subprocess.check_output([sys.executable, __file__, "--peak", row.case]))
    shown = [
        f"{value:.3g}" if value else "" for value in (seconds, *(other or [None]), ratio, peak)
    ]
    return [row.case, shown[0], row.against or "", *shown[1:], rounds[0][0][1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--peak", choices=CASES, help="run one case, and print its peak memory")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.peak:
        CASES[arguments.peak]()()
        print(own_peak())
        return
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "pandas")
    )
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, "
        f"{versions}\n"
    )
    print("| Case | Seconds | Against | Seconds | Ratio | Peak GB | Note |")
    print("|---|--:|---|--:|--:|--:|---|")
    # Lazy imports are paid once, before any clock starts.
    CASES["knn, 49"]()()
    for row in ROWS:
        if not arguments.words or any(word in row.case for word in arguments.words):
            print("| " + " | ".join(measure(row)) + " |", flush=True)


if __name__ == "__main__":
    main()
