"""Which tables and rows differ between two snapshots, and what they were made from differently."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from assets.connection import OFFLINE, connect, glob_escaped, sql_name, sql_text
from assets.files import sha256_of
from assets.home import Home
from orchestration.engine.publishing.receipt import last_publication, reasons_to_build, settings_behind_tables
from orchestration.engine.store.ledger import Ledger
from orchestration.loader.registry import all_tables
from orchestration.snapshots.manifest import USER_FOLDERS, read_manifest
from orchestration.snapshots.taking import own_files

# These say which file a row came from, and change whenever that file is downloaded again.
_PROVENANCE = ("load_id", "part", "line")
# A figure's key is the order of its points, which one new day shifts for most of them.
_POINT = ("sample", "figure", "panel", "series", "x_date", "x")
_COLUMNS = """
    select schema_name || '.' || table_name, list(column_name order by column_index) from duckdb_columns()
    where not internal and schema_name <> 'meta' group by all
"""
_MOST_COLUMNS = 6


@dataclass(frozen=True)
class Side:
    """A snapshot, or what is published now."""

    label: str
    home: Home


def differing_tables(old: Side, new: Side, rows_to: Path | None = None) -> Iterator[str]:
    """A sentence for each. The rows themselves go to a CSV file for each table in `rows_to`."""
    with connect(old.home) as before, connect(new.home) as after, tempfile.TemporaryDirectory() as folder:
        had, has = (dict(db.execute(_COLUMNS).fetchall()) for db in (before, after))
        for table in sorted(had.keys() | has.keys()):
            if table not in had or table not in has:
                yield f"{table}: only in {(old if table in had else new).label}"
                continue
            facts = [
                f"the column{'s' * (len(extra) > 1)} {_some(extra)} only in {side.label}"
                for side, own, other in ((old, had, has), (new, has, had))
                if (extra := [name for name in own[table] if name not in other[table]])
            ]
            unread = (*_PROVENANCE, "position") if {*_POINT} <= {*has[table]} else _PROVENANCE
            columns = [name for name in has[table] if name in had[table] and name not in unread]
            files = [Path(folder, name) for name in ("old", "new")]
            if columns and _write_unlike_days((before, after), table, columns, files):
                facts += _row_facts(table, columns, files, (old, new), rows_to)
            if facts:
                yield f"{table}: {'; '.join(facts)}"


def _write_unlike_days(
    sides: Sequence[duckdb.DuckDBPyConnection], table: str, columns: list[str], files: list[Path]
) -> bool:
    """Only days whose hashes differ are looked at, since there may be many millions of quotes."""
    listed, source = ", ".join(map(sql_name, columns)), ".".join(map(sql_name, table.split(".", 1)))
    day = "coalesce(trade_date::varchar, '')" if "trade_date" in columns else "''"
    query = f"select {day}, count(*), sum(hash({listed})) from {source} group by 1"
    old, new = (set(db.execute(query).fetchall()) for db in sides)
    days = sorted({row[0] for row in old ^ new})
    for db, file in zip(sides, files, strict=True) if days else ():
        rows = f"select {listed} from {source} where {day} in (select unnest($days))"
        db.execute(f"copy ({rows}) to {sql_text(str(file))} (format parquet)", {"days": days})
    return bool(days)


def _row_facts(
    table: str, columns: list[str], files: list[Path], sides: tuple[Side, Side], rows_to: Path | None
) -> list[str]:
    key = _key(table, columns, files)
    old, new = (f"from read_parquet({sql_text(glob_escaped(str(file)))})" for file in files)
    with duckdb.connect(config={**OFFLINE, "temp_directory": f"{files[0]}.spill"}) as db:
        db.execute(f"create table lost as {old} except all {new}; create table won as {new} except all {old}")
        both = " union all by name ".join(
            f"select {sql_text(side.label)} as only_in, * from {rows}"
            for side, rows in zip(sides, ("lost", "won"), strict=True)
        )
        if rows_to:
            rows_to.mkdir(parents=True, exist_ok=True)
            order = ", ".join(map(sql_name, key or columns))
            db.sql(f"from ({both}) order by {order}").write_csv(
                str(rows_to / f"{table.replace('/', '_')}.csv")
            )
        same_key = (
            " and ".join(f"lost.{x} is not distinct from won.{x}" for x in map(sql_name, key)) or "false"
        )
        changed, lost, won = (
            db.execute(f"select count(*) from {join} on {same_key}").fetchall()[0][0]
            for join in ("lost semi join won", "lost anti join won", "won anti join lost")
        )
        moved = ", ".join(f"bool_or(lost.{x} is distinct from won.{x})" for x in map(sql_name, columns))
        flags = db.execute(f"select {moved} from lost join won on {same_key}").fetchall()[0]
        span = f"select min(trade_date), max(trade_date) from ({both})"
        first, last = db.execute(span).fetchall()[0] if "trade_date" in columns else (None, None)
    which = _some([name for name, has_moved in zip(columns, flags, strict=True) if has_moved])
    said = [
        (changed, f"changed ({which})"),
        (lost, f"only in {sides[0].label}"),
        (won, f"only in {sides[1].label}"),
    ]
    facts = [f"{count:,} row{'s' * (count > 1)} {what}" for count, what in said if count]
    return facts + [f"on {first}" if first == last else f"from {first} to {last}"] * bool(first)


def _key(table: str, columns: list[str], files: list[Path]) -> list[str]:
    """The database does not hold the key of a user's table, but a study's has the columns of ours."""
    if {*_POINT} <= {*columns}:
        key = list(_POINT)
    elif declared := all_tables().get(table):
        return [name for name in declared.key if name in columns]
    else:
        alike = (ours.key for ours in all_tables().values() if list(ours.schema) == columns)
        key = list(next(alike, ["trade_date"]))
    is_key = {*key} <= {*columns} and all(
        pl.read_parquet(file, columns=key, glob=False).is_unique().all() for file in files
    )
    return key if is_key else []


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_COLUMNS
    return ", ".join(names[:_MOST_COLUMNS]) + f" and {more} more" * (more > 0)


def differing_causes(old: Side, new: Side) -> Iterator[str]:
    """A sentence for each source, setting, decision and file of the user's that differs, and for the code."""
    before, after = _made_from(old.home), _made_from(new.home)
    # Sources last, since there may be hundreds.
    for what in sorted(before.keys() | after.keys(), key=lambda what: (what.startswith("source"), what)):
        was, now = before.get(what), after.get(what)
        if was is None or now is None:
            yield f"{what} ({now or was}): only in {(new if was is None else old).label}"
        elif was != now:
            yield f"{what}: {was} in {old.label}, {now} in {new.label}"
    if not new.home.snapshot:
        with Ledger.open(new.home) as ledger:
            yield from (f"The home is ahead of its tables: {x}" for x in reasons_to_build(new.home, ledger))


def _made_from(home: Home) -> dict[str, str]:
    with connect(home) as db:
        loads = db.sql("from meta.loads where status in ('loaded', 'partly loaded') order by load_id").pl()
    named = loads.group_by("file_name").agg(
        pl.concat_str("load_id", "read_options", separator=" ", ignore_nulls=True).str.join(" and ")
    )
    decisions: Mapping[str, tuple[str, Any]]
    if home.snapshot:
        manifest = read_manifest(home.path)
        version, code, decisions, files = (
            manifest.version,
            manifest.code,
            manifest.decisions,
            manifest.own_files,
        )
    else:
        with Ledger.open(home) as ledger:
            publication, decisions = last_publication(ledger), ledger.decisions()
        version, code = publication.version, publication.code
        files = {path: sha256_of(home.path / path) for path in own_files(home)}
    return {
        # A home that was restored from a pack has published nothing of its own yet.
        "vixhouse": f"{version} (code {code[:8]})" if code else "not known",
        **{f"source {name}": ids for name, ids in named.iter_rows()},
        **{f"finding {key}": decision for key, (decision, _) in decisions.items()},
        **{
            f"file {path}": f"hash {x[:8]}" for path, x in files.items() if path.split("/")[0] in USER_FOLDERS
        },
        **{f"setting {name}": repr(value) for name, value in _flat(settings_behind_tables(home))},
    }


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        yield from _flat(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]
