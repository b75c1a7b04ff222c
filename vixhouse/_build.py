"""The command line's build, for a caller in Python."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from assets.errors import UsageError
from assets.home import Home
from assets.raw.parsed import ReadOptions
from orchestration.building import finish_build
from orchestration.commands.build import checked_request
from orchestration.engine.building.failures import all_failures
from orchestration.engine.progress import TerminalProgress
from orchestration.engine.session import open_session


def build_home(home: Home, paths: Sequence[str], flags: Mapping[str, Any]) -> dict[str, Any]:
    known = [field.name for field in fields(ReadOptions)]
    for name in flags.keys() - set(known):
        raise UsageError(f"build has no option {name}. It has {', '.join(known)}.")
    as_typed = {
        name: value if isinstance(value, int | float | None) else str(value) for name, value in flags.items()
    }
    _, read_options = checked_request(home, paths, as_typed)
    with open_session(home, TerminalProgress()) as session:
        exit_status = finish_build(session, paths, read_options)
        return {
            "published": session.outcome == "published",
            "refused": {
                str(file.path): " ".join(x.errors) for file, x in session.offered.items() if x.errors
            },
            "out_of_date": {table: failure.reason for table, failure in all_failures(session.ledger).items()},
            "exit_status": exit_status,
        }
