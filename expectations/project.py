"""A Great Expectations project on disk: each table's suite, its latest result, and Data Docs.

The files are written as plain JSON, since Great Expectations' own stores take seconds to open.
"""

import json
import os
import re
import shutil
import uuid
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from expectations.rules import Rule
from expectations.translation import calls_of
from expectations.validation import Declared, Outcome, suite_of

_SEVERITIES = {"block": "critical", "warn": "warning", "known": "info"}
_SITE = "uncommitted/data_docs/local_site"
# The logo's address carries the project's id, which would tell its host of each visit.
_LOGO = re.compile(r"https://great-expectations-web-assets\.[^\"')]*")
_CONFIG = """\
config_version: 4.0
analytics_enabled: false
data_context_id: {id}
config_variables_file_path: uncommitted/config_variables.yml
plugins_directory: plugins/
stores:
{stores}
expectations_store_name: expectations_store
validation_results_store_name: validation_results_store
checkpoint_store_name: checkpoint_store
data_docs_sites:
  local_site:
    class_name: SiteBuilder
    show_how_to_buttons: false
    store_backend: {{class_name: TupleFilesystemStoreBackend, base_directory: {site}/}}
    site_index_builder: {{class_name: DefaultSiteIndexBuilder}}
"""
_version = cache(version)
_STORES = {
    "expectations_store": ("ExpectationsStore", "expectations"),
    "validation_results_store": ("ValidationResultsStore", "uncommitted/validations"),
    "checkpoint_store": ("CheckpointStore", "checkpoints"),
    "validation_definition_store": ("ValidationDefinitionStore", "validation_definitions"),
}


def suite_path(project: Path, table: str) -> Path:
    return project.joinpath("expectations", *table.split(".")).with_suffix(".json")


def save_table(project: Path, table: Declared, outcomes: Sequence[Outcome], note: str | None) -> None:
    """Replaces the table's suite and its result."""
    _create(project)
    now, meta = datetime.now(UTC), {"great_expectations_version": _version("great-expectations")}
    expectations = {rule.name: _expectations(table, rule) for rule in suite_of(table)}
    results = [
        _result(expectation, outcome, count)
        for outcome in outcomes
        for expectation, count in zip(
            expectations.get(outcome.name, ()), chain(outcome.unexpected, repeat(0)), strict=False
        )
    ]
    passed = sum(result["success"] for result in results)
    forget_table(project, table.name)
    suite = {"name": table.name, "id": _id(table.name), "expectations": [*chain(*expectations.values())]}
    _write(suite_path(project, table.name), suite | {"meta": meta, "notes": note})
    batch = {"datasource_name": "warehouse", "data_asset_name": table.name, "batch_identifiers": {}}
    run = {"run_name": None, "run_time": now.isoformat()}
    _write(
        _results_folder(project, table.name) / "__none__" / f"{now:%Y%m%dT%H%M%S.%fZ}" / "rows.json",
        {
            "suite_name": table.name,
            "success": passed == len(results),
            "results": results,
            "suite_parameters": {},
            "statistics": {
                "evaluated_expectations": len(results),
                "successful_expectations": passed,
                "unsuccessful_expectations": len(results) - passed,
                "success_percent": 100 * passed / len(results) if results else None,
            },
            "meta": meta
            | {"run_id": run, "validation_time": now.isoformat(), "active_batch_definition": batch},
        },
    )


def forget_table(project: Path, table: str) -> None:
    suite_path(project, table).unlink(missing_ok=True)
    shutil.rmtree(_results_folder(project, table), ignore_errors=True)


def build_data_docs(project: Path) -> Path:
    """Returns the site's first page."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx

    shutil.rmtree(project / _SITE, ignore_errors=True)
    gx.get_context(mode="file", context_root_dir=project).build_data_docs()
    for page in (*(project / _SITE).rglob("*.html"), *(project / _SITE).rglob("*.css")):
        page.write_text(_LOGO.sub("data:,", page.read_text(encoding="utf-8")), encoding="utf-8")
    return project / _SITE / "index.html"


def _create(project: Path) -> None:
    config = project / "great_expectations.yml"
    if config.exists():
        return
    stores = "\n".join(
        f"  {name}:\n    class_name: {kind}\n"
        f"    store_backend: {{class_name: TupleFilesystemStoreBackend, base_directory: {folder}/}}"
        for name, (kind, folder) in _STORES.items()
    )
    for folder in [_SITE, "plugins", *(place for _, place in _STORES.values())]:
        (project / folder).mkdir(parents=True, exist_ok=True)
    (project / "uncommitted" / "config_variables.yml").write_text("{}\n", encoding="utf-8")
    config.write_text(_CONFIG.format(id=uuid.uuid4(), stores=stores, site=_SITE), encoding="utf-8")


def _results_folder(project: Path, table: str) -> Path:
    return project.joinpath("uncommitted", "validations", *table.split("."))


def _id(*names: str) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_OID, "/".join(names)))


def _expectations(table: Declared, rule: Rule) -> list[dict[str, Any]]:
    return [
        {
            "id": _id(table.name, rule.name, *[str(place)] * bool(place)),
            "type": re.sub(r"(?<!^)(?=[A-Z])", "_", call.kind).lower(),
            "kwargs": call.keywords,
            "description": f"{rule.name}: {rule.description}",
            "severity": _SEVERITIES[rule.severity],
            "meta": {"rule": rule.name},
        }
        for place, call in enumerate(calls_of(rule, table.schema))
    ]


def _result(expectation: dict[str, Any], outcome: Outcome, unexpected: int) -> dict[str, Any]:
    return {
        "expectation_config": expectation,
        "success": not unexpected,
        "result": {
            "element_count": outcome.rows_checked,
            "unexpected_count": unexpected,
            "unexpected_percent": 100 * unexpected / max(outcome.rows_checked, 1),
            "partial_unexpected_list": [json.dumps(example) for example in outcome.examples if unexpected],
        },
        "exception_info": {"raised_exception": False, "exception_message": None, "exception_traceback": None},
        "meta": {},
    }


def _write(path: Path, content: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content, default=str), encoding="utf-8")
