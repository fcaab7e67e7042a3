"""Giving every Dask worker a job's payload.

Scattered data dies with its worker, and takes the job with it. A plugin is kept by the scheduler,
which hands it once to each worker, those that start or restart later included.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle
from distributed import WorkerPlugin

from .payloads import payloads


class Payload(WorkerPlugin):
    """Unpacks a job's payload on each Dask worker, and drops it when the job ends."""

    def __init__(self, token: str, content: bytes) -> None:
        self.token, self.content = token, content

    def setup(self, worker: Any) -> None:
        payloads[self.token] = cloudpickle.loads(self.content)

    def teardown(self, worker: Any) -> None:
        # A worker that is closing may share its process, and the payload, with others.
        if worker.status.name != "closing":
            payloads.pop(self.token, None)


@contextmanager
def installed(client: Any, token: str, content: bytes) -> Iterator[None]:
    """Keep the payload on all of a client's workers for the length of the block."""
    name = f"causalbound-{token}"
    try:
        # The scheduler keeps a plugin even if a worker fails to load it.
        client.register_plugin(Payload(token, content), name=name)
        yield
    finally:
        with suppress(ValueError, KeyError):  # It may never have reached the scheduler.
            client.unregister_worker_plugin(name)
