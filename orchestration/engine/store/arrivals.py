"""Notes beside the ledger which files each build took in, so that a ledger from a backup can catch up."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace

from assets.files import flush, move_into_place, scratch_path
from assets.home import Home
from orchestration.engine.store.copies import has_source
from orchestration.engine.store.ledger import Ledger, Load

#: A path, the file's stamp there, and its load.
Arrival = tuple[str, str | None, Load]


def note_arrivals(home: Home, ledger: Ledger, arrivals: Sequence[Arrival]) -> int:
    """Call it in the transaction that records them, under the number that it returns."""
    number = max([ledger.last_arrival(), *missed_arrivals(home, ledger)]) + 1
    rows = [
        (path, stamp, asdict(replace(load, reading=None, is_verified=False)))
        for path, stamp, load in arrivals
    ]
    with scratch_path(home.scratch) as draft:
        draft.write_text(json.dumps(rows), encoding="utf-8")
        move_into_place(draft, home.arrivals / f"{number:06}.json")
    flush(home.arrivals)
    ledger.save_arrival(number)
    return number


def missed_arrivals(home: Home, ledger: Ledger) -> list[int]:
    last = ledger.last_arrival()
    numbers = (int(path.stem) for path in home.arrivals.glob("*.json") if path.stem.isdecimal())
    return sorted(number for number in numbers if number > last)


def catch_up_on_arrivals(home: Home, ledger: Ledger) -> list[str]:
    """Records what the ledger has missed, and returns the names of those files."""
    names = []
    for number in missed_arrivals(home, ledger):
        rows = []
        # The copies that an unreadable note names are set aside after the next publish.
        with suppress(ValueError):
            rows = json.loads((home.arrivals / f"{number:06}.json").read_text(encoding="utf-8"))
        with ledger.transaction():
            ledger.save_arrival(number)
            for path, stamp, fields in rows:
                if has_source(home, load := Load(**fields)):
                    ledger.save_load(load)
                    ledger.save_path(path, load.load_id, stamp, number)
                    names += [load.file_name] * (load.state != "removed")
    return list(dict.fromkeys(names))
