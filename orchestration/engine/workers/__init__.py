"""Where the work runs: threads, processes or a Dask cluster."""

may_fork = False


def allow_processes() -> None:
    """For the vixhouse command alone. Each worker imports the main script, which another's may not expect."""
    global may_fork
    may_fork = True
