"""Shows a table's suite as two Dagster asset checks: one that blocks and one that warns."""

import json
from collections.abc import Iterator, Sequence

import dagster as dg

from expectations.rules import Severity
from expectations.suites import all_suites
from expectations.validation import Outcome

_NAMES: dict[Severity, str] = {"block": "integrity", "warn": "market_oddities"}
_LEVELS = {"block": dg.AssetCheckSeverity.ERROR, "warn": dg.AssetCheckSeverity.WARN}


def check_specs(table: str, asset: dg.AssetKey) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            _NAMES[severity], asset=asset, blocking=severity == "block", description=" ".join(texts)
        )
        for severity, texts in _descriptions(table).items()
    ]


def check_results(
    table: str, asset: dg.AssetKey, outcomes: Sequence[Outcome]
) -> Iterator[dg.AssetCheckResult]:
    for severity in _descriptions(table):
        checked = [outcome for outcome in outcomes if outcome.severity == severity]
        failed = [outcome for outcome in checked if not outcome.passed]
        offenders = {
            outcome.name: dg.MetadataValue.json(
                {
                    "expects": outcome.description,
                    "rows": outcome.rows_failed,
                    "examples": _plain(outcome.examples),
                }
            )
            for outcome in failed
        }
        yield dg.AssetCheckResult(
            asset_key=asset,
            check_name=_NAMES[severity],
            passed=not failed,
            severity=_LEVELS[severity],
            metadata={"expectations": len(checked), "failed": len(failed), **offenders},
        )


def _descriptions(table: str) -> dict[Severity, list[str]]:
    texts: dict[Severity, list[str]] = {"block": ["Types are as declared and the key is unique."]}
    for rule in all_suites().get(table, ()):
        texts.setdefault(rule.severity, []).append(rule.description)
    return texts


def _plain(examples: object) -> list[object]:
    return json.loads(json.dumps(examples), parse_constant=str)
