"""Progress bars."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from .._messages import FALSE, NONE, TRUE

T = TypeVar("T")

_wanted: ContextVar[bool | None] = ContextVar("progress", default=False)


@contextmanager
def showing(progress: bool | None) -> Iterator[None]:
    """Apply a ``progress=`` argument to all the work done inside."""
    if progress not in (None, True, False):
        raise TypeError(f"progress must be {NONE}, {TRUE} or {FALSE}, not {progress!r}.")
    token = _wanted.set(progress)
    try:
        yield
    finally:
        _wanted.reset(token)


def track(items: Iterable[T], total: int, label: str) -> Iterable[T]:
    """Pass ``items`` through, with a bar if one is wanted. Unasked, it waits a second to appear."""
    wanted = _wanted.get()
    if wanted is False or (wanted is None and not _watched()):
        return items
    with warnings.catch_warnings(action="ignore"):  # About widgets that a notebook may lack.
        from tqdm.auto import tqdm

    return tqdm(items, total=total, desc=label, leave=False, delay=0 if wanted else 1)


def _watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
