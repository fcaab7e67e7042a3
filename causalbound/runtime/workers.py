"""Running tasks through joblib, with their common payload sent to each worker once."""

from __future__ import annotations

import numbers
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from .._messages import FALSE, TRUE, Refusal
from .chunks import slices
from .payloads import payloads
from .progress import showing, track
from .threads import thread_map

P = TypeVar("P")
T = TypeVar("T")
R = TypeVar("R")

_last_opened: dict[str, Any] = {}


def _fetch(token: str, path: Path | None = None, content: bytes | None = None) -> Any:
    """On a worker, find a job's payload: in ``payloads``, in a file, or enclosed."""
    import cloudpickle

    payload = payloads.get(token) or _last_opened.get(token)
    if payload is None:
        if not (found := content or (path and path.read_bytes())):
            raise RuntimeError(
                "A worker did not receive the job's data. Is causalbound installed on it?"
            )
        payload = cloudpickle.loads(found)
        # joblib keeps its processes for later jobs, so only the newest payload stays.
        _last_opened.clear()
        _last_opened[token] = payload
    return payload


def check_jobs(n_jobs: Any) -> None:
    """Refuse an ``n_jobs=`` that joblib could not use, before any work starts."""
    is_flag = isinstance(n_jobs, bool)
    if n_jobs is not None and (is_flag or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        shown = (TRUE if n_jobs else FALSE) if is_flag else repr(n_jobs)
        raise Refusal(f"n_jobs={shown} must be a number of workers, or -1 for all cores.")


def draw_tasks(reps: int, n: int, analyses: int) -> list[slice]:
    """Draws in tasks of a fraction of a second, which keep the bar moving and Ctrl-C prompt."""
    return slices(reps, min(50, 250_000 // ((n + 500) * analyses)))


def run_tasks(
    function: Callable[[P, T], R], payload: P, tasks: Sequence[T], n_jobs: int | None, label: str
) -> list[R]:
    """``[function(payload, task) for task in tasks]`` on the active joblib backend."""
    import joblib

    backend = joblib.parallel.get_active_backend()[0]
    streams = getattr(backend, "supports_return_generator", False)
    with _shipped(payload, backend, n_jobs) as fetch:
        run = joblib.Parallel(n_jobs, return_as="generator" if streams else "list", batch_size=1)
        results = run(joblib.delayed(_run)(function, fetch, task) for task in tasks)
        try:
            return list(track(results, len(tasks), label))
        except BaseException as error:
            # An interrupt that lands outside joblib's generator must still stop the workers.
            if streams:
                results.throw(error)
            raise


def run_batches(
    function: Callable[[P, T], R], payload: P, tasks: Sequence[T], n_jobs: int | None, label: str
) -> list[R]:
    """As ``run_tasks``, but on threads unless joblib has been given workers."""
    import joblib

    if n_jobs != 1 and joblib.effective_n_jobs(joblib.Parallel(n_jobs).n_jobs) > 1:
        return run_tasks(function, payload, tasks, n_jobs, label)
    return thread_map(partial(function, payload), tasks, label)


def _run(function: Callable[[Any, T], R], fetch: Callable[[], Any], task: T) -> R:
    with showing(False):
        return function(fetch(), task)


@contextmanager
def _shipped(payload: Any, backend: Any, n_jobs: int | None) -> Iterator[Callable[[], Any]]:
    """Send the payload by the way that suits the backend, and yield what fetches it there."""
    import cloudpickle
    import joblib

    token, kind = uuid.uuid4().hex, type(backend).__name__
    payloads[token] = payload
    try:
        if kind == "DaskDistributedBackend":
            from .dask_plugin import installed

            with installed(backend.client, token, cloudpickle.dumps(payload)):
                yield partial(_fetch, token)
        elif getattr(backend, "supports_sharedmem", False) or joblib.effective_n_jobs(n_jobs) == 1:
            yield partial(_fetch, token)
        elif kind in ("LokyBackend", "MultiprocessingBackend"):
            with tempfile.TemporaryDirectory(prefix="causalbound-") as folder:
                path = Path(folder, token)
                path.write_bytes(cloudpickle.dumps(payload))
                yield partial(_fetch, token, path)
        else:
            yield partial(_fetch, token, content=cloudpickle.dumps(payload))
    finally:
        payloads.pop(token, None)
