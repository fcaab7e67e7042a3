"""Running chunks of array work on threads.

Callers cut their work without regard to the number of threads, and get the pieces back in
order, so results are the same to the last bit on any number of them.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .._messages import Refusal
from .progress import track

T = TypeVar("T")
R = TypeVar("R")

_NAME = "causalbound-chunk"
# Each thread holds a chunk's scratch arrays, so their number bounds the memory.
_MOST = 8


def thread_count() -> int:
    setting = os.environ.get("CAUSALBOUND_THREADS")
    if setting:
        if not setting.isdecimal() or int(setting) < 1:
            raise Refusal(f"CAUSALBOUND_THREADS={setting!r} must be a whole number above 0.")
        return int(setting)
    affinity = getattr(os, "sched_getaffinity", None)
    return min(_MOST, len(affinity(0)) if affinity else os.cpu_count() or 1)


def thread_map(function: Callable[[T], R], items: Sequence[T], label: str = "") -> list[R]:
    """``[function(item) for item in items]``, with a progress bar if there is a label."""
    if len(items) < 2 or threading.current_thread().name.startswith(_NAME):
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(thread_count(), _NAME)
    try:
        results = pool.map(function, items)
        return list(track(results, len(items), label) if label else results)
    finally:
        pool.shutdown(cancel_futures=True)
