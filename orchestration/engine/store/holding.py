"""Holds the store still, for work that is no build."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import Timeout

from assets.home import Home
from orchestration.engine.progress import TerminalProgress
from orchestration.engine.session import build_lock, refuse_unusable_path
from orchestration.engine.store.ledger import Ledger


@contextmanager
def holding_store(home: Home) -> Iterator[Ledger]:
    refuse_unusable_path(home)
    with Ledger.open(home) as ledger:
        lock = build_lock(home)
        try:
            held = lock.acquire(blocking=False)
        except Timeout:
            TerminalProgress().say(f"Waiting for a build of {home.path} to finish")
            held = lock.acquire(poll_interval=0.2)
        with held:
            home.scratch.mkdir(parents=True, exist_ok=True)
            yield ledger
