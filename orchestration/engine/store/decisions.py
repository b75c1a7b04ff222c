"""What the user has decided about findings. A decision covers the rows that were shown, and no others."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from assets.connection import connect
from assets.errors import UsageError, UserError
from assets.home import Home
from assets.remedies import command
from orchestration.engine.store.ledger import PUBLISHED_FINDINGS, Ledger

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

#: The record of the rows behind each finding of the published file.
PUBLISHED_COVERS = ("publication", "covers", "")
_SHOWN_ROWS = """
    SELECT subject, kind, trade_date::VARCHAR AS trade_date, evidence AS says, chains.fingerprint,
        CASE WHEN kind = 'future' THEN settle / price_scale WHEN kind <> 'bars' THEN
            coalesce(chains.level, series.value) END AS value
    FROM (SELECT trade_date, subject, kind, load_id, part, expiry_date, finding_id FROM raw.doubted_rows)
    JOIN (SELECT finding_id, evidence FROM meta.findings) USING (finding_id)
    LEFT JOIN (SELECT *, series AS subject FROM raw.series) AS series
        USING (subject, trade_date, load_id, part)
    LEFT JOIN raw.futures USING (expiry_date, trade_date, load_id, part)
    LEFT JOIN (SELECT *, underlying || ' chain' AS subject FROM raw.chain_measures) AS chains
        USING (subject, trade_date, load_id, part)
    WHERE finding_id = ? ORDER BY ALL
"""
_SHOWN_SPAN = """
    SELECT coalesce(first_date::VARCHAR, '') AS since, coalesce(last_date::VARCHAR, '') AS through,
        row_count AS "rows"
    FROM meta.findings WHERE finding_id = ? AND file_name IS NULL
"""


def shown_rows(ledger: Ledger, ids: Sequence[str], decision: str, *, undo: bool) -> dict[str, Any]:
    """By id, what a decision on these findings would cover. It is a UsageError if one cannot be made."""
    shown = {key: covers for key, (made, covers) in ledger.decisions().items() if made == decision}
    if not undo:
        # If an earlier release published the file, `pin_acceptances` will find the rows there.
        of_earlier_release = dict.fromkeys(ledger.records(*PUBLISHED_FINDINGS[:2]).get("", ()))
        shown |= ledger.records(*PUBLISHED_COVERS[:2]).get("", of_earlier_release)
    if unknown := [key for key in ids if key not in shown]:
        listing = command("sql", "select finding_id, level, message from meta.findings")
        message = f"no {f'{decision} ' * undo}finding has the id {', '.join(map(repr, unknown))}."
        raise UsageError(f"{message} An id changes with the finding's rows. To list them: {listing}")
    for key in ids:
        if decision != "accepted" and not undo and not any("kind" in row for row in shown[key] or ()):
            raise UsageError(f"{key} names no rows of a file, so there is nothing to set aside")
    return {key: shown[key] for key in ids}


def pin_acceptances(home: Home, ledger: Ledger) -> None:
    """Format 2 stored an id alone. Take its rows from the published file, before new data can change them."""
    unpinned = [key for key, (_, covers) in ledger.decisions().items() if covers is None]
    if unpinned:
        import duckdb

        # If the file is gone, locked or older than findings, the next one will do.
        with suppress(UserError, duckdb.CatalogException), connect(home) as connection:
            for key in unpinned:
                if covers := _rows(connection, _SHOWN_ROWS, key) or _rows(connection, _SHOWN_SPAN, key):
                    ledger.decide(key, "accepted", covers)


def _rows(connection: "DuckDBPyConnection", query: str, finding_id: str) -> list[dict[str, Any]]:
    result = connection.execute(query, [finding_id])
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]
