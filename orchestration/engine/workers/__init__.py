"""Where the work runs: threads, processes or a Dask cluster."""

may_fork = False


def allow_processes() -> None:
    """For the vixhouse command. A notebook or Dagster keeps its libraries loaded, and uses threads."""
    global may_fork
    may_fork = True
