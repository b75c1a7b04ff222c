"""Runs a build and tells the user what came of it."""

import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from typing import Any

from assets.connection import SIMULATED_NOTICE
from assets.home import Home
from assets.raw.advice import suggested_commands
from assets.remedies import at_home, command
from assets.revisions import Revised
from orchestration.engine.building.date_range import DateRange
from orchestration.engine.building.failures import all_failures
from orchestration.engine.progress import TerminalProgress
from orchestration.engine.session import Session, open_session
from orchestration.engine.store.changes import changed_files
from orchestration.engine.store.incoming import printable
from orchestration.graph.pipeline import run_build
from orchestration.status.effects import Effects, effects_of

SOME_FILES_REFUSED = 3
_MOST_NOTES = 12


def build_and_tell(
    home: Home,
    paths: Sequence[str] = (),
    read_options: Mapping[str, Any] | None = None,
    redo: DateRange | None = None,
) -> int:
    with open_session(home, TerminalProgress()) as session:
        return finish_build(session, paths, read_options, redo)


def finish_build(
    session: Session,
    paths: Sequence[str] = (),
    read_options: Mapping[str, Any] | None = None,
    redo: DateRange | None = None,
) -> int:
    effects: list[Future[Effects]] = []

    def look_for_effects() -> None:
        """A worker does, while the build tidies up."""
        if offered := {load.load_id for load in session.offered.values()}:
            effects.append(session.pool.submit(effects_of, session.home, offered))

    session.after_publishing = look_for_effects
    try:
        run_build(session, paths, read_options, redo)
    except Exception as error:
        _alert(session, error)
        raise
    finally:
        for file, load in session.offered.items():
            for fault in load.errors:
                path = printable(str(file.path))
                tries = [f"\n  Try: {line}" for line in suggested_commands(fault, path, load.read_options)]
                _complain(session, f"Refused {path}: {fault}{''.join(tries)}")
        _warn(session, session.notices)
    _tell_files(session)
    changed = changed_files(session.home, session.ledger, restamp=True)
    if session.outcome == "unchanged":
        print("Nothing new was named." if changed else f"Nothing new: {session.home.database} is up to date.")
    else:
        print(f"Published {session.home.database}")
        revised, overruled = session.pool.result_of(effects[0]) if effects else ([], [])
        _tell_revisions(session, revised)
        _tell_findings(session)
        _warn(session, overruled)
    _warn(
        session,
        [
            f"{printable(str(path))} has changed since it was loaded. "
            f"Name it to load it again: {command('build', printable(str(path)))}"
            for path in changed
        ],
    )
    failures = all_failures(session.ledger)
    for table, failure in failures.items():
        print(f"Out of date: {table}. {failure.reason}", file=sys.stderr)
    if session.is_simulated:
        print(SIMULATED_NOTICE)
    has_broken_alerts = _alert(session)
    is_refused = any(load.errors for load in session.offered.values())
    return SOME_FILES_REFUSED * bool(
        failures or is_refused or session.has_held_back_new_data or has_broken_alerts
    )


def _alert(session: Session, error: Exception | None = None) -> bool:
    """Returns whether the alerts' settings need mending."""
    from orchestration.alerts.watch import alert_after_build

    problems = alert_after_build(session.home, error)
    _warn(session, problems.lines)
    return bool(problems.broken)


def _complain(session: Session, message: str) -> None:
    print(at_home(message, session.home.path), file=sys.stderr)


def _warn(session: Session, warnings: Sequence[str]) -> None:
    for warning in warnings[:_MOST_NOTES]:
        _complain(session, f"Warning: {warning}")
    if len(warnings) > _MOST_NOTES:
        print(f"Warning: {len(warnings) - _MOST_NOTES:,} more of this kind.", file=sys.stderr)


def _tell_files(session: Session) -> None:
    loads = session.offered.values()
    # How the downloads are named and laid out is not the user's to check.
    own = [
        load for file, load in session.offered.items() if not file.path.is_relative_to(session.home.downloads)
    ]
    shown = [f"Note on {load.file_name}: {note}" for load in own for note in load.notes][:_MOST_NOTES]
    if session.outcome != "unchanged":
        for note in shown:
            print(note)
        if others := sum(len(load.notes) for load in loads) - len(shown):
            print(f"Notes{' besides these' * bool(shown)} in meta.loads: {others:,}.")
    if loads:
        statuses = ", ".join(
            f"{n:,} {status}" for status, n in sorted(Counter(x.status for x in loads).items())
        )
        taken, aside = (sum(load.total(name) for load in loads) for name in ("rows_loaded", "rows_set_aside"))
        print(f"Files: {statuses}. Rows: {taken:,} loaded, {aside:,} set aside (see meta.rejected_rows).")


def _tell_revisions(session: Session, revised: Sequence[Revised]) -> None:
    for file in revised[:_MOST_NOTES]:
        back = f" If that is a mistake: {command('remove', file.load_id)}"
        print(at_home(f"Revised: {file.file_name}: {file.sentence}{back}", session.home.path))
    if len(revised) > _MOST_NOTES:
        print(f"{len(revised) - _MOST_NOTES:,} more files revise past values.")


def _tell_findings(session: Session) -> None:
    from orchestration.engine.building.artifacts import stored_artifacts

    for level in ("held back", "warning"):
        new = [finding for finding in session.new_findings if finding["level"] == level]
        lines = [
            f"{x['file_name'] or x['subject']}: {x['message']}\n{x['remedy']}" for x in new[:_MOST_NOTES]
        ]
        if len(new) > _MOST_NOTES:
            lines.append(f"{len(new) - _MOST_NOTES:,} more are in meta.findings.")
        for line in lines:
            _complain(session, f"{level.capitalize()}: {line}".replace("\n", "\n  "))
    if not session.new_findings:
        print("Checks: no new findings.")
    if not stored_artifacts(session.ledger, "raw.option_quotes"):
        print(
            "No option chains are loaded. SPX chains would add recomputed indices, upper bounds for every "
            "contract and SPX spreads; VIX chains would add the correction and the model-free future."
        )
