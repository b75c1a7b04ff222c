"""The asset that takes files in."""

from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

import dagster as dg

from assets.model import Origin
from assets.raw.parsed import ReadOptions
from orchestration.downloads.catalog import GROUPS
from orchestration.engine.code_version import module_digest
from orchestration.engine.publishing.meta_tables import LEDGER_TABLES, record_loads
from orchestration.engine.store import intake
from orchestration.engine.store.incoming import find_files, find_in_inbox, find_waiting_files
from orchestration.engine.store.intake import checked_read_options, take_in
from orchestration.graph.presentation import (
    TableEvent,
    check_events,
    key_of,
    materialization,
    table_check_specs,
    table_spec,
)

LOAD_OP = "load_files"
LEAVES_INBOX_TAG = "vixhouse/leaves_inbox"
DOWNLOAD_KEYS = [dg.AssetKey(["downloads", name]) for name in GROUPS]
LOADS_ORIGIN = Origin(Path(intake.__file__), module_digest(intake.__name__))
_READ_OPTIONS = {
    field.name: dg.Field({"strike_scale": float, "shift_days": int}.get(field.name, str), is_required=False)
    for field in fields(ReadOptions)
}


@dg.multi_asset(
    name=LOAD_OP,
    description="Stores and reads what is new in the inbox, among the downloads, or under `paths`.",
    specs=[table_spec(table, DOWNLOAD_KEYS, {"python"}, LOADS_ORIGIN) for table in LEDGER_TABLES],
    check_specs=[spec for table in LEDGER_TABLES for spec in table_check_specs(table)],
    can_subset=True,
    required_resource_keys={"warehouse"},
    config_schema={
        "paths": dg.Field([str], default_value=[], description="More files and folders to load."),
        "scan_inbox": dg.Field(
            bool, is_required=False, description="Also load the inbox. By default all but the daily job do."
        ),
        "inbox_files": dg.Field(
            [str], default_value=[], description="Files of the inbox to load in any case."
        ),
        "read_options": dg.Field(
            _READ_OPTIONS,
            description="For the files under `paths`: the flags of vixhouse build; mapping is text.",
        ),
    },
)
def load_files(context: dg.AssetExecutionContext) -> Iterator[TableEvent]:
    session = context.resources.warehouse.session
    with session.noting_errors():
        if context.selected_asset_keys:
            _take_in(context)
        for table in LEDGER_TABLES:
            if key_of(table.name) in context.selected_asset_keys:
                yield materialization(session, table)
            yield from check_events(context, table)
    context.resources.warehouse.finished_steps.add(LOAD_OP)


def _take_in(context: dg.AssetExecutionContext) -> None:
    session, config = context.resources.warehouse.session, context.op_execution_context.op_config
    scan_inbox = config.get("scan_inbox", LEAVES_INBOX_TAG not in context.run.tags)
    files = find_waiting_files(session.home, scan_inbox=scan_inbox)
    files += find_in_inbox(config["inbox_files"], session.home)
    files += find_files(config["paths"], session.home)
    take_in(session, files, checked_read_options(config["read_options"]))
    record_loads(session)
    for file, load in session.offered.items():
        for error in load.errors:
            context.log.warning(f"Refused {file.path}: {error}")
    for notice in session.notices:
        context.log.warning(notice)
