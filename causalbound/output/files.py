"""Writing a file so that a failure leaves the old one whole."""

from __future__ import annotations

import os
import shutil
import uuid
from pathlib import Path


def destination(path: str | os.PathLike[str]) -> Path:
    """The file to write, with links followed. Checked early, before any long computation."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"There is no folder {str(target.parent)!r}. Create it, or pass another path."
        )
    if target.exists() and not target.is_file():
        raise IsADirectoryError(
            f"{str(target)!r} is not a regular file. Pass a name such as report.html."
        )
    return target


def write_whole(path: str | os.PathLike[str], text: str) -> None:
    """Write to a draft and rename it, so that a failure leaves any old file as it was."""
    target = destination(path)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8", errors="xmlcharrefreplace") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
