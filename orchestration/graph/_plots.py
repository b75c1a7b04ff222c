"""The plot that a key table shows in the Dagster UI."""

from base64 import b64encode
from collections.abc import Sequence

import dagster as dg

from assets.files import delete, digest_of, move_into_place, scratch_path
from assets.schema import Table
from orchestration.engine.building.artifacts import Artifact, scan_files
from orchestration.engine.code_version import module_digest
from orchestration.engine.session import Session


def plot_metadata(
    session: Session, table: Table, artifacts: Sequence[Artifact]
) -> dict[str, dg.MetadataValue]:
    """The UI shows only the latest run's metadata, so an unchanged table repeats its kept picture."""
    from assets.report.pictures import PICTURED_TABLES, table_picture

    if table.name not in PICTURED_TABLES:
        return {}
    home = session.home
    version = digest_of(module_digest(__name__), session.is_simulated, [a.digest for a in artifacts])
    kept = home.cache / "plots" / table.name / f"{version}.png"
    if not kept.exists():
        rows = scan_files(table, [artifact.path(home) for artifact in artifacts])
        with scratch_path(home.scratch) as draft:
            draft.write_bytes(table_picture(table.name, rows, session.is_simulated) or b"")
            delete(kept.parent)
            move_into_place(draft, kept)
    png = b64encode(kept.read_bytes()).decode()
    label = f"Plot of {'simulated ' if session.is_simulated else ''}{table.name}"
    return {"plot": dg.MetadataValue.md(f"![{label}](data:image/png;base64,{png})")} if png else {}
