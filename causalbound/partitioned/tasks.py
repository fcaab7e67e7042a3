"""Running a function on every partition, on the active client or Dask's local scheduler."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.chunks import slices
from ..runtime.progress import track
from .sums import added

Pieces = list[Any]
"""A ``dask.delayed`` for each partition."""

_FAN_IN = 16


class WorkerData:
    """A base for what workers hold between passes. Dask spills it by the size given here."""

    def __sizeof__(self) -> int:
        return sum(map(_bytes, vars(self).values()))


def _bytes(value: Any) -> int:
    if isinstance(value, tuple | list):
        return sum(map(_bytes, value))
    if sparse.issparse(value):
        return value.data.nbytes + value.indices.nbytes + value.indptr.nbytes
    if isinstance(value, pd.DataFrame | pd.Index):
        return int(np.sum(value.memory_usage(deep=True)))
    return value.nbytes if isinstance(value, np.ndarray) else sys.getsizeof(value)


def lazily(function: Callable[..., Any], *arguments: Any, **shared: Any) -> Any:
    """One task, whose ``arguments`` may be other tasks."""
    from dask import delayed

    return delayed(partial(function, **shared), pure=False, traverse=False)(*arguments)


def each(function: Callable[..., Any], *pieces: Pieces, **shared: Any) -> Pieces:
    """The function of each partition's pieces, not yet computed."""
    return [lazily(function, *own, **shared) for own in zip(*pieces, strict=True)]


def keep(pieces: Pieces, label: str) -> Pieces:
    """Compute the pieces, and leave them on the workers. If a worker is lost, Dask makes its
    pieces anew, so each must come out the same every time."""
    import dask
    from dask.callbacks import Callback

    wanted = {piece.key for piece in pieces}
    steps = iter(track(range(len(pieces)), len(pieces), label))
    next(steps, None)

    def advance(key: Any, *_: Any) -> None:
        if key in wanted:
            next(steps, None)

    with Callback(posttask=advance):
        kept = list(dask.persist(*pieces))
    distributed = sys.modules.get("distributed")
    if distributed and (futures := distributed.futures_of(kept)):
        for future in distributed.as_completed(futures, loop=futures[0].client.loop):
            if future.status == "error":
                future.result()
            next(steps, None)
    return kept


def total(function: Callable[..., Any], *pieces: Pieces, **shared: Any) -> Any:
    """The sum over partitions of a function whose value is small. Only that reaches the client."""
    found = each(function, *pieces, **shared)
    while len(found) > 1:
        found = [lazily(_sum, *found[part]) for part in slices(len(found), _FAN_IN)]
    return found[0].compute()


def _sum(*values: Any) -> Any:
    return reduce(added, values)


def as_dask_frame(frames: Pieces, meta: Any) -> Any:
    """Pieces that are pandas objects like ``meta``, as one of Dask's with the same dtypes."""
    import dask
    import dask.dataframe as dd

    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed(frames, meta=meta, verify_meta=False)


def shuffled(frames: Pieces, meta: pd.DataFrame, on: Any, count: int) -> Pieces:
    """The rows in ``count`` partitions, by the hash of the columns ``on``, in no fixed order."""
    if count == 1:
        return [lazily(_joined, *frames)]
    frame = as_dask_frame(frames, meta).shuffle(on, npartitions=count, ignore_index=True)
    return _partitions(frame, count)


def sent(frames: Pieces, meta: pd.DataFrame, count: int) -> Pieces:
    """Each row in the partition that its column ``to`` names, in no fixed order."""
    if count == 1:
        return [lazily(_joined, *frames)]
    frame = as_dask_frame(frames, meta).set_index("to", divisions=list(range(count + 1)))
    return _partitions(frame, count)


def _partitions(frame: Any, count: int) -> Pieces:
    pieces = frame.to_delayed()
    assert len(pieces) == count
    return pieces


def _joined(*frames: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True)


def empty_frame(**dtypes: Any) -> pd.DataFrame:
    """The ``meta`` of a frame with these columns."""
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in dtypes.items()})
