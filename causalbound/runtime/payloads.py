"""The payloads of the running jobs, by token, in whichever process this is."""

from typing import Any

payloads: dict[str, Any] = {}
