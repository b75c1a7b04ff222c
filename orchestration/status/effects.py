"""What the files of a build did to those that were there before."""

from collections.abc import Collection
from typing import NamedTuple

from assets.connection import connect
from assets.home import Home
from assets.revisions import Revised, recent_revisions
from orchestration.engine.store.ledger import Ledger
from orchestration.status.overruled import overruled_files


class Effects(NamedTuple):
    #: The new files that change past values.
    revised: list[Revised]
    #: Where one loses to an earlier file, or wins or loses by chance.
    overruled: list[str]


def effects_of(home: Home, new_loads: Collection[str]) -> Effects:
    """By the published file."""
    with connect(home) as connection, Ledger.open(home) as ledger:
        revised = [x for x in recent_revisions(connection) if x.load_id in new_loads]
        files = overruled_files(connection, ledger)
    overruled = [
        f"{file.loser.file_name}: {file.message}"
        for file in files
        for lost, won in [(file.loser.load_id in new_loads, file.winner.load_id in new_loads)]
        if (lost and not won) or (file.needs_a_choice and (lost or won))
    ]
    return Effects(revised, overruled)
