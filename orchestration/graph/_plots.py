"""The plot that a key table shows in the Dagster UI."""

from base64 import b64encode
from pathlib import Path

import dagster as dg

from assets.files import delete, digest_of, move_into_place, scratch_path
from assets.home import Home
from orchestration.engine.building.artifacts import scan_files, stored_artifacts
from orchestration.engine.code_version import release_digest
from orchestration.engine.store.ledger import Ledger
from orchestration.loader.registry import all_tables


def plot_metadata(home: Home, ledger: Ledger, table: str, *, may_draw: bool) -> dict[str, dg.MetadataValue]:
    """The UI shows only the latest run's metadata, so an unchanged table repeats its kept picture."""
    kept = _place(home, ledger, table)
    if may_draw and not kept.exists():
        _draw(home, ledger, table, kept)
    png = b64encode(kept.read_bytes()).decode() if kept.exists() else ""
    label = f"Plot of {'simulated ' if png and ledger.holds_simulated_data() else ''}{table}"
    return {"plot": dg.MetadataValue.md(f"![{label}](data:image/png;base64,{png})")} if png else {}


def add_missing_plots(instance: dg.DagsterInstance, home: Home, ledger: Ledger) -> None:
    """The command line draws none, since that takes seconds and the UI may never be opened."""
    from assets.report.pictures import PICTURED_TABLES

    for table in PICTURED_TABLES:
        is_drawn = _place(home, ledger, table).exists()
        if not is_drawn and (plot := plot_metadata(home, ledger, table, may_draw=True)):
            instance.report_runless_asset_event(dg.AssetObservation(table.split("."), metadata=plot))


def _place(home: Home, ledger: Ledger, table: str) -> Path:
    rows = [artifact.digest for artifact in stored_artifacts(ledger, table).values()]
    return home.cache / "plots" / table / f"{digest_of(release_digest(), rows)}.png"


def _draw(home: Home, ledger: Ledger, table: str, target: Path) -> None:
    from assets.report.pictures import PICTURED_TABLES, table_picture

    files = [artifact.path(home) for artifact in stored_artifacts(ledger, table).values()]
    if table in PICTURED_TABLES and files and all(file.exists() for file in files):
        png = table_picture(table, scan_files(all_tables()[table], files), ledger.holds_simulated_data())
        with scratch_path(home.cache) as draft:
            draft.write_bytes(png or b"")
            delete(target.parent)
            move_into_place(draft, target)
