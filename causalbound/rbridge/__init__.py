"""The Python side of the R package in ``r_bridge/``, which runs it as a child process."""
