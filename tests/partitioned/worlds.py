"""Hard experiments, and ways to cut them into partitions."""

import warnings

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

import causalbound as cb
from causalbound import _limits


def experiment(n=1200, seed=0, p=0.5, clustered=False):
    """A hub, isolated users, self-loops, repeated and returned edges; skewed spending with a skewed
    covariate; uneven villages and homes."""
    rng = np.random.default_rng(seed)
    village = np.sort((rng.random(n) ** 2 * n / 8).astype(int))
    first = rng.integers(20, n, 2 * n)
    near = np.clip(first + rng.integers(-6, 7, 2 * n), 20, n - 1)
    ends = np.column_stack([first, np.where(rng.random(2 * n) < 0.6, near, rng.permutation(first))])
    hub = np.column_stack([np.full(n // 3, 30), rng.choice(np.arange(20, n), n // 3)])
    ends = rng.permutation(np.vstack([ends, hub, ends[:100], ends[100:500, ::-1]]))
    ids = rng.permutation(n) * 7 + 10**12
    treat = (rng.random(n) < p)[village if clustered else np.arange(n)]
    before = rng.lognormal(0, 0.8, n)
    users = pd.DataFrame(
        {
            "user": ids,
            "treat": treat * 1,
            "before": before,
            "age": rng.normal(40, 9, n),
            "spend": before * rng.lognormal(0, 0.5, n) * (1 + 0.8 * treat),
            "sick": rng.poisson(3 - 1.5 * treat),
            "bought": (rng.random(n) < 0.2 + 0.3 * treat) * 1,
            "active": rng.random(n) < 0.85,
            "village": [f"v{k}" for k in village],
            "home": np.cumsum(rng.random(n) < 0.3) + 100_000,
        }
    )
    users["limit"] = users.spend.max() * 1.1 + before
    users["dose"], users["arm"] = users.age + 12 * treat, users.age + 80 * treat
    edges = pd.DataFrame({"source": ids[ends[:, 0]], "target": ids[ends[:, 1]]})
    return users.sample(frac=1, random_state=seed), edges


def cut(frame, parts=3):
    """In this many uneven partitions, in order, and then an empty one."""
    edges = (np.linspace(0, 1, parts + 1) ** 2 * len(frame)).astype(int)
    pieces = [frame.iloc[a:b] for a, b in zip(edges, [*edges[1:], len(frame)], strict=True)]
    return dd.from_delayed([dask.delayed(piece) for piece in pieces], meta=frame.iloc[:0])


def shrink(monkeypatch, rows, slab=10**9):
    """Make small data take the paths of large data."""
    monkeypatch.setattr(_limits, "PARTITION_ROWS", rows)
    monkeypatch.setattr(_limits, "SLAB_VALUES", slab)


def quietly(function, *arguments, **options):
    """For tests that compare the warnings, through ``notes``."""
    with warnings.catch_warnings(action="ignore", category=cb.CausalBoundWarning):
        return function(*arguments, **options)
