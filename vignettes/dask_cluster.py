"""An experiment that lies in Parquet files, analyzed on a Dask cluster.

A shop gave half of its users a coupon. Friends tell friends, so the coupon also raises the spending
of those who had none. The files are small here, and the cluster is two processes on this machine.
On a real one, pass its address to Client and its storage to read_parquet; nothing else changes.
"""

import logging
import tempfile
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client

import causalbound as cb


def write_files(folder, n=20_000):
    """Stands in for an export from the shop's database."""
    rng = np.random.default_rng(0)
    first, second = rng.integers(n, size=(2, 3 * n))
    coupon, before = rng.random(n) < 0.5, rng.lognormal(3, 0.7, n)
    one, other = np.append(first, second), np.append(second, first)
    told = np.bincount(one, coupon[other], n) / np.maximum(np.bincount(one, minlength=n), 1)
    spend = before * rng.lognormal(0, 0.4, n) * (1 + 0.1 * coupon + 0.2 * told)
    ids = np.array([f"u{k}" for k in range(n)])
    users = pd.DataFrame({"user": ids, "coupon": coupon, "before": before, "spend": spend})
    friends = pd.DataFrame({"source": ids[first], "target": ids[second]})
    for name, frame in {"users": users, "friends": friends}.items():
        dd.from_pandas(frame, npartitions=2).to_parquet(folder / name, write_index=False)


def analyze(folder):
    users, friends = dd.read_parquet(folder / "users"), dd.read_parquet(folder / "friends")
    result = cb.bound(
        "spend ~ coupon + before",
        users,
        cb.network(friends, share=0.7, id="user"),
        design=cb.bernoulli(0.5),
        method="guarded",
        target="effect",
        direction="increase",
    )
    print(result.summary())
    print(result.monotonicity)
    # What has a row for each user stays on the cluster until it is asked for.
    print(f"Share exposed: {result.n_exposed / result.nobs:.3f}")


# The workers import this file, and must not start clusters of their own.
if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write_files(Path(name))
        options = {"dashboard_address": "127.0.0.1:0", "silence_logs": logging.ERROR}
        with Client(n_workers=2, threads_per_worker=1, memory_limit="2GB", **options):
            analyze(Path(name))
