"""The files that a build could not take."""

from collections.abc import Iterator

from orchestration.engine.store.ledger import Ledger
from orchestration.status.records import Finding


def refused_files(ledger: Ledger) -> Iterator[Finding]:
    for load in ledger.current_loads().values():
        if load.errors:
            remedy = "" if load.is_in_use else f" To dismiss it: vixhouse remove {load.load_id}"
            # The rest of a partly loaded archive is in use, so removing it is no remedy.
            yield Finding("refused file", load.file_name, " ".join(load.errors) + remedy, not load.is_in_use)
