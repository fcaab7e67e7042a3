"""The worker: ``python -m causalbound.rbridge``.

It prints ``ready`` and its protocol's number. Then each line of its input names a folder, in
hexadecimal bytes; it reads ``request.rds`` there, writes ``reply.rds``, and prints ``done``. It
keeps nothing between requests, and ends when its input does.
"""

from __future__ import annotations

import os
import sys
import tempfile
from contextlib import chdir

PROTOCOLS = ("1", "2", "3", "4", "5")
"""An R package names the one that it needs, or none for 1. Each only adds to the one before."""


def main() -> None:
    """Answer requests until the input ends."""
    # Whatever a library prints must not be taken for an answer.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    # R's temporary folder, in which this starts, may be cleaned while it runs.
    os.chdir(os.path.abspath(os.sep))
    from . import convert
    from .serve import serve

    convert.start()
    print("ready", next((p for p in sys.argv[1:] if p in PROTOCOLS), PROTOCOLS[0]), file=answers)
    for line in sys.stdin:
        folder = os.fsdecode(bytes.fromhex(line.strip()))
        # R removes this folder, even if it has to kill the worker.
        tempfile.tempdir = folder
        with chdir(folder):
            request = convert.read("request.rds")
        reply = serve(request)
        with chdir(folder):
            convert.write(reply, "reply.rds")
        del request, reply
        print("done", file=answers)


if __name__ == "__main__":
    main()
