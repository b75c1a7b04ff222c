"""Files that lose to other prices from another file, so that a correction is never lost in silence."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from assets.raw.quality.standings import OTHER, PROVISIONAL, PUBLISHER, REPLACED, standing
from orchestration.engine.store.ledger import Ledger, Load

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# One row for each pair of files: loser, winner, days that differ, the last of them, is_tie, is_shorter.
_CONTESTS = """
    WITH prices AS (
        SELECT expiry_date::VARCHAR AS subject, trade_date, load_id, part, NULL::DATE AS first_day,
            settle / price_scale AS price,
            max(trade_date) OVER (PARTITION BY load_id, part, expiry_date) AS last_day
        FROM raw.futures
        UNION ALL
        SELECT series, trade_date, load_id, part, min(trade_date) OVER file, value, max(trade_date) OVER file
        FROM raw.series WHERE value IS NOT NULL WINDOW file AS (PARTITION BY load_id, part, series)
    ),
    chosen AS (
        SELECT expiry_date::VARCHAR AS subject, trade_date, load_id FROM staging.futures
        UNION ALL SELECT series, trade_date, load_id FROM staging.series
    ),
    pairs AS (
        SELECT lost.load_id AS loser, won.load_id AS winner, trade_date,
            lost.price <> 0 AND abs(lost.price - won.price) > 1e-6 * abs(won.price) AS differs,
            (lost.first_day, lost.last_day) IS NOT DISTINCT FROM (won.first_day, won.last_day) AS is_tie,
            lost.last_day < won.last_day AS is_shorter
        FROM (SELECT * FROM prices SEMI JOIN chosen USING (subject, trade_date, load_id)) AS won
        JOIN prices AS lost USING (subject, trade_date)
        -- A value that is doubted or held back has its finding.
        WHERE lost.load_id <> won.load_id AND NOT EXISTS (
            FROM raw.doubted_rows AS held
            WHERE held.load_id = lost.load_id AND held.trade_date = lost.trade_date AND effect <> 'accepted'
        )
        UNION ALL
        SELECT lost.load_id, won.load_id, trade_date, true, false, false
        FROM raw.option_chains AS won JOIN raw.option_chains AS lost USING (trade_date, underlying)
        WHERE won.is_chosen AND lost.choice = 'another file has the same options'
            AND lost.load_id <> won.load_id
    )
    SELECT loser, winner, count(DISTINCT trade_date) FILTER (differs), max(trade_date) FILTER (differs),
        coalesce(bool_or(differs AND is_tie), false), bool_or(is_shorter)
    FROM pairs GROUP BY ALL ORDER BY ALL
"""
_DAYS_ALONE = """
    SELECT count(DISTINCT trade_date) FROM (
        SELECT trade_date FROM (
            SELECT expiry_date::VARCHAR AS subject, trade_date, load_id FROM raw.futures WHERE settle > 0
            UNION ALL SELECT series, trade_date, load_id FROM raw.series
            UNION ALL SELECT underlying || ' chain', trade_date, load_id FROM raw.option_chains
        ) GROUP BY subject, trade_date HAVING bool_and(load_id = ?)
    )
"""


@dataclass(frozen=True)
class Overruled:
    loser: Load
    winner: Load
    message: str
    #: The winner is the loser's own earlier version, or only the hash has decided.
    needs_a_choice: bool


def overruled_files(connection: "DuckDBPyConnection", ledger: Ledger) -> list[Overruled]:
    loads = {key: load for key, load in ledger.loads().items() if load.is_in_use}
    paths: dict[str, dict[str, bool]] = {}
    for path, load_id, stamp in ledger.paths():
        paths.setdefault(load_id, {})[path] = stamp is not None
    found = []
    for loser, winner, days, last_day, is_tie, is_shorter in connection.execute(_CONTESTS).fetchall():
        if not {loser, winner} <= loads.keys() or loads[loser].sha256 == loads[winner].sha256:
            continue
        standings = [
            standing(x.file_name, x.layout, bool(x.replaced_by)) for x in (loads[loser], loads[winner])
        ]
        is_saved_over = any(holds and path in paths[winner] for path, holds in paths[loser].items())
        # A gap to the publisher's own file that matters has its finding.
        is_as_meant = {PROVISIONAL, REPLACED} & set(standings) or standings == [OTHER, PUBLISHER]
        if is_as_meant or not (days or (is_saved_over and is_shorter)):
            continue
        own, rival = (max(paths[key], key=paths[key].__getitem__) for key in (loser, winner))
        own, rival = (f"the new version of {own}", "its earlier version") if is_saved_over else (own, rival)
        is_fetched = _is_fetched(paths[winner])
        # Where the publisher's own files disagree, the user has nothing to mend.
        needs_a_choice = (is_saved_over or is_tie) and not (is_fetched and _is_fetched(paths[loser]))
        lines = [f"{own} gives way to {rival}, {_loss(days, last_day)}."]
        cost = _days_alone(connection, winner)
        if not is_fetched and (needs_a_choice or not cost):
            lines.append(f"To use {own} instead, {_losing(cost)}: vixhouse remove {winner}")
        if needs_a_choice and not _is_fetched(paths[loser]):
            cost = _days_alone(connection, loser)
            lines.append(f"To drop {own}, {_losing(cost)}: vixhouse remove {loser}")
        elif needs_a_choice:
            lines.append(f"Otherwise {rival} stays in use only until a download reaches further.")
        found.append(Overruled(loads[loser], loads[winner], "\n".join(lines), needs_a_choice))
    return found


def _days_alone(connection: "DuckDBPyConnection", load_id: str) -> int:
    return connection.execute(_DAYS_ALONE, [load_id]).fetchall()[0][0]


def _losing(days: int) -> str:
    return f"losing {days:,} day{'s' * (days > 1)} that no other file has" if days else "losing no day"


def _loss(days: int, last_day: date | None) -> str:
    if not days:
        return "which reaches further: its later rows stay in use"
    return f"which has other prices on {f'{days:,} days up to ' * (days > 1)}{last_day}"


def _is_fetched(paths: Mapping[str, bool]) -> bool:
    """Not a download that has been revised since, unless it is a chain: each is true of its own moment."""
    return any(
        path.startswith("downloads/" if holds else "downloads/chains/") for path, holds in paths.items()
    )
