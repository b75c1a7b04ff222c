"""Where a new version's values are held back, the last version with other values serves in their place.

Each build starts from the newest versions alone, so the result never depends on what an earlier build found.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache

from assets.remedies import command
from orchestration.engine.session import Session
from orchestration.engine.store.ledger import Load
from orchestration.engine.store.unread import read_unread

_DOUBTED = "raw.doubted_rows"
_Row = tuple[str, date]


def add_stand_ins(session: Session) -> None:
    """Call it once the versions are settled."""
    ledger = session.ledger
    loads = ledger.loads()
    if not any(x.has_changes and loads[x.old_id].replaced_by == x.new_id for x in ledger.comparisons()):
        return
    earlier = defaultdict(list)
    for load in loads.values():
        if load.state == "replaced":
            earlier[load.replaced_by or ""].append(load)
    newest = [load for load in loads.values() if load.is_in_use and load.load_id in earlier]

    @cache
    def changed_since(key: str) -> set[_Row]:
        import polars as pl

        changes = ledger.changes(key, loads[key].replaced_by or "")
        rows = pl.read_parquet(changes).filter("is_price") if changes else None
        return set() if rows is None else set(rows.select("source", "trade_date").iter_rows())

    held: dict[str, set[_Row]] = defaultdict(set)
    serving: dict[str, Load] = {}
    while True:
        for key, subject, day in _held_back(session):
            held[key].add((subject, day))
        wanted = {}
        for new in newest:
            lacking = set(held[new.load_id])
            for old in _ancestors(new, earlier) if lacking else ():
                if supplied := (lacking & changed_since(old.load_id)) - held[old.load_id]:
                    wanted[old.load_id] = new
                    lacking -= supplied
        if wanted == serving:
            break
        read_unread(session, [loads[key] for key in wanted])
        with ledger.transaction():
            for key in wanted.keys() ^ serving.keys():
                loads[key].state = "current" if key in wanted else "replaced"
                ledger.save_load(loads[key])
        serving = wanted
    offered = {load.load_id for load in session.offered.values()}
    session.notices += [
        f"{new.file_name} changes values to ones that are held back, so its version of "
        f"{loads[key].loaded_at[:10]} serves in their place. "
        f"To go back by one version: {command('remove', new.load_id)}"
        for key, new in serving.items()
        if new.load_id in offered
    ]


def _ancestors(load: Load, earlier: Mapping[str, list[Load]]) -> Iterator[Load]:
    """The nearest first."""
    waiting = [load]
    for later in waiting:
        for old in earlier.get(later.load_id, ()):
            waiting.append(old)
            yield old


def _held_back(session: Session) -> Iterator[tuple[str, str, date]]:
    """Builds the findings ahead of their steps, which then find them current."""
    from orchestration.engine.building.materialize import build_models
    from orchestration.engine.building.pieces import whole_piece

    models, needed = [], {_DOUBTED}
    for model in reversed(session.catalog.models.values()):
        if needed.intersection(table.name for table in model.tables):
            models.append(model)
            needed.update(model.reads)
    list(build_models(session, reversed(models)))
    rows = whole_piece(session, _DOUBTED).read().filter(effect="held back")
    return rows.select("load_id", "subject", "trade_date").iter_rows()
