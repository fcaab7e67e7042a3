"""Measure speed and memory: ``python benchmarks/run.py [WORD ...]``.

Words select the rows whose case contains one of them. The two sides of a ratio take turns in one
process, and each reports its median. Peak memory, data included, comes from a fresh process.
"""

from __future__ import annotations

import argparse
import os
import platform
import resource
import statistics
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from cases import CASES, Call


@dataclass(frozen=True)
class Row:
    case: str
    against: str | None = None
    ratio: float | None = None
    """The targets: the most that the ratio, the time and the peak may be."""
    seconds: float | None = None
    gigabytes: float | None = None
    rounds: int = 5


ROWS = [
    Row("knn, 1M", "k-d tree query, 1M", 1.25, gigabytes=1),
    Row("knn, 1M, lon/lat", "knn, 1M", 2),
    Row("knn, 1M, lattice", "knn, 1M", 2),
    Row("knn, 1M, centered", "knn, 1M", 1.5),
    Row("knn, 1M, centered, a covariate", "knn, 1M", 1.5),
    Row("knn, 1M, finite", "knn, 1M"),
    Row("knn, 1M, complete()", "knn, 1M", 2),
    Row("knn, 10M", "knn, 1M", 13, gigabytes=6, rounds=3),
    Row("network, 1M", "knn, 1M", 3, gigabytes=2),
    Row("network, 1M, text ids", "knn, 1M", rounds=3),
    Row("network, 1M, complete()", "network, 1M", 2, gigabytes=2, rounds=3),
    Row("knn, 2,000 in 4 blocks", seconds=30, rounds=3),
    Row("knn, 2,000 in 20 blocks", seconds=30, rounds=3),
    Row("knn, 200,000, a p for each unit", "knn, 200,000", rounds=3),
    Row("contrast, knn, 200,000", rounds=3),
    Row("simulate, 20 cells of 1,000 draws", seconds=15, rounds=3),
    Row("scan of 10, 200,000", "10 bounds, 200,000", 1, rounds=3),
    Row("knn, 49", "ols, 49", 2, rounds=201),
    Row("import causalbound", "import statsmodels.formula.api", 1),
    Row("knn, 5,000", "StatsPAI, 5,000", 1 / 200, rounds=3),
    Row("knn, 5,000", "StatsPAI hac, 5,000"),
]


def timed(call: Call) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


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
    seconds, *other = (statistics.median(times) for times in zip(*rounds, strict=True))
    del calls
    ratio, peak = seconds / other[0] if other else None, None
    if row.gigabytes:
        peak = float(subprocess.check_output([sys.executable, __file__, "--peak", row.case]))
    checks = [(ratio, row.ratio, "×"), (seconds, row.seconds, " s"), (peak, row.gigabytes, " GB")]
    verdicts = [
        f"≤ {target:g}{unit}: {'met' if value <= target else '**missed**'}"
        for value, target, unit in checks
        if target and value
    ]
    shown = [
        f"{value:.3g}" if value else "" for value in (seconds, *(other or [None]), ratio, peak)
    ]
    return [row.case, shown[0], row.against or "", *shown[1:], "; ".join(verdicts)]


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
    print("| Case | Seconds | Against | Seconds | Ratio | Peak GB | Target |")
    print("|---|--:|---|--:|--:|--:|---|")
    # Lazy imports are paid once, before any clock starts.
    CASES["knn, 49"]()()
    for row in ROWS:
        if not arguments.words or any(word in row.case for word in arguments.words):
            print("| " + " | ".join(measure(row)) + " |", flush=True)


if __name__ == "__main__":
    main()
