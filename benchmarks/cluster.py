"""One network experiment from Parquet: in memory, and on a local Dask cluster.

    python benchmarks/cluster.py FOLDER [--users 1000000 10000000] [--runs memory 2 1]

The files are written to FOLDER if they are not there. Each user has ten edges on average, whose
ends are drawn with a long tail, so the graph has hubs and no locality. Every run is a process of
its own. A run named by a number has that many workers, each with one thread.
"""

import argparse
import json
import logging
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import causalbound as cb

EDGES_EACH = 10
USERS_IN_A_FILE, EDGES_IN_A_FILE = 500_000, 2_000_000
FORMULA = "spend ~ treat + before"
GB = 1e9


def user_id(number):
    """Scattered over 40 bits, as ids from a database are."""
    return number * 0x9E3779B1 % 2**40


def write(folder, n):
    if (folder / "done").exists():
        return
    rng = np.random.default_rng(0)
    for name in ("users", "edges"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    treat, degree, treated = rng.random(n) < 0.5, np.zeros(n), np.zeros(n)
    for k, start in enumerate(range(0, EDGES_EACH * n, EDGES_IN_A_FILE)):
        size = min(EDGES_IN_A_FILE, EDGES_EACH * n - start)
        first, second = rng.integers(n, size=size), (n * rng.random(size) ** 2).astype(np.int64)
        for one, other in ((first, second), (second, first)):
            degree += np.bincount(one, minlength=n)
            treated += np.bincount(one, treat[other], n)
        edges = pd.DataFrame({"source": user_id(first), "target": user_id(second)})
        edges.to_parquet(folder / "edges" / f"{k:04}.parquet")
    before = rng.lognormal(1, 0.8, n)
    lift = 1 + 0.1 * treat + 0.1 * treated / np.maximum(degree, 1)
    columns = {"user": user_id(np.arange(n)), "treat": treat.astype(np.int8), "before": before}
    users = pd.DataFrame(columns | {"spend": before * lift * rng.lognormal(0, 0.5, n)})
    for k, start in enumerate(range(0, n, USERS_IN_A_FILE)):
        part = users.iloc[start : start + USERS_IN_A_FILE]
        part.to_parquet(folder / "users" / f"{k:04}.parquet", index=False)
    (folder / "done").touch()


def fit(library, folder, analysis, **options):
    users, edges = (library.read_parquet(folder / name) for name in ("users", "edges"))
    given = FORMULA, users, cb.network(edges, share=0.6, id="user")
    if analysis == "effects":
        result = cb.effects(*given, design=cb.bernoulli(0.5), **options)
        return result.params["total"], result.bse["total"]
    options |= {"target": "effect", "direction": "increase", "method": "guarded"}
    result = cb.bound(*given, design=cb.bernoulli(0.5), **options)
    return result.estimate, result.estimate - result.lower


def peak(process):
    """Of resident memory. Linux keeps the true peak; elsewhere it is sampled."""
    status = Path(f"/proc/{process.pid}/status")
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return process.memory_info().rss


def measure(folder, run, analysis, limit, route):
    """In this process, which is the client and holds the scheduler."""
    me, peaks, cpu, done = psutil.Process(), {}, {}, threading.Event()

    def look():
        for process in (me, *me.children(recursive=True)):
            try:
                peaks[process.pid] = max(peaks.get(process.pid, 0), peak(process))
                cpu[process.pid] = sum(process.cpu_times()[:2])
            except (psutil.Error, OSError, IndexError):
                continue

    def watch():
        while not done.wait(0.5):
            look()

    def timed(library, **options):
        look()
        before, start = sum(cpu.values()), time.perf_counter()
        threading.Thread(target=watch, daemon=True).start()
        estimate, margin = fit(library, folder, analysis, **options)
        seconds = time.perf_counter() - start
        done.set()
        look()
        found = {"seconds": seconds, "cpu seconds": sum(cpu.values()) - before}
        found["client GB"] = peaks.pop(me.pid) / GB
        found["worker GB"] = max(peaks.values(), default=np.nan) / GB
        return found | {"estimate": estimate, "margin": margin}

    if run == "memory":
        return timed(pd, probabilities=route)
    import dask.dataframe as dd
    from distributed import Client, LocalCluster

    # Or one worker would use the other's core for part of the work.
    os.environ["CAUSALBOUND_THREADS"] = "1"
    options = {"threads_per_worker": 1, "memory_limit": limit, "dashboard_address": "127.0.0.1:0"}
    options["silence_logs"] = logging.ERROR
    with LocalCluster(n_workers=int(run), **options) as cluster, Client(cluster) as client:
        workers = client.run(lambda: (os.getpid(), cb.__file__))
        assert {path for _, path in workers.values()} == {cb.__file__}
        found = timed(dd)
        survivors = set(client.run(os.getpid).values())
        return found | {"restarts": len({pid for pid, _ in workers.values()} - survivors)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--users", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--runs", nargs="*", default=["memory", "2", "1"])
    parser.add_argument("--analysis", choices=["bound", "effects"], default="bound")
    parser.add_argument("--limit", default="2GB", help="of each worker's memory")
    parser.add_argument("--route", default="pair-free", help="probabilities= in memory")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.child:
        folder = given.folder / str(given.users[0])
        if given.child == "write":
            return write(folder, given.users[0])
        found = measure(folder, given.child, given.analysis, given.limit, given.route)
        return print(json.dumps(found))

    def child(n, job):
        options = ["--analysis", given.analysis, "--limit", given.limit, "--route", given.route]
        command = [sys.executable, __file__, given.folder, "--users", str(n), "--child", job]
        return subprocess.run([*command, *options], stdout=subprocess.PIPE, check=True).stdout

    rows = {}
    for n in given.users:
        child(n, "write")
        for run in given.runs:
            rows[n, run] = json.loads(child(n, run))
            print(f"{n:,} users, {run}: {rows[n, run]['seconds']:.1f} s", flush=True)
    if not rows:
        return None
    table = pd.DataFrame(rows).T.rename_axis(["users", "run"])
    seconds = table["seconds"].to_dict()
    for name, base in {
        "over memory": lambda n, run: (n, "memory"),
        "over 2 workers": lambda n, run: (n, "2"),
        "over smallest": lambda n, run: (min(given.users), run),
    }.items():
        table[name] = [value / seconds.get(base(*key), np.nan) for key, value in seconds.items()]
    digits = dict.fromkeys(table.columns, 2) | {"estimate": 9, "margin": 6}
    return print(table.round(digits).to_string(na_rep=""))


if __name__ == "__main__":
    main()
