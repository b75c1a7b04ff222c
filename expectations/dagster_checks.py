"""Shows a table's suite as two Dagster asset checks: one for its integrity, and one that warns."""

import json
from collections.abc import Iterator, Sequence

import dagster as dg

from expectations.rules import Severity
from expectations.validation import Declared, Outcome

_INTEGRITY, _ODDITIES = "integrity", "market_oddities"
_CHECK_OF: dict[Severity, str] = {"block": _INTEGRITY, "warn": _ODDITIES, "known": _ODDITIES}
_LEVELS = {_INTEGRITY: dg.AssetCheckSeverity.ERROR, _ODDITIES: dg.AssetCheckSeverity.WARN}


def check_specs(table: Declared, asset: dg.AssetKey, *, blocking: bool = True) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            name, asset=asset, blocking=blocking and name == _INTEGRITY, description=" ".join(texts)
        )
        for name, texts in _descriptions(table).items()
    ]


def check_results(
    table: Declared, asset: dg.AssetKey, outcomes: Sequence[Outcome]
) -> Iterator[dg.AssetCheckResult]:
    for name in _descriptions(table):
        checked = [outcome for outcome in outcomes if _CHECK_OF[outcome.severity] == name]
        broken = [outcome for outcome in checked if not outcome.passed]
        failed = [outcome for outcome in broken if outcome.severity != "known"]
        offenders = {
            outcome.name: dg.MetadataValue.json(
                {
                    "expects": outcome.description,
                    "severity": outcome.severity,
                    "rows": outcome.rows_failed,
                    "examples": _plain(outcome.examples),
                }
            )
            for outcome in broken
        }
        yield dg.AssetCheckResult(
            asset_key=asset,
            check_name=name,
            passed=not failed,
            severity=_LEVELS[name],
            metadata={"expectations": len(checked), "failed": len(failed), **offenders},
        )


def _descriptions(table: Declared) -> dict[str, list[str]]:
    texts = {_INTEGRITY: ["Types are as declared and the key is unique."]}
    for rule in table.all_rules:
        prefix = "Only counted: " * (rule.severity == "known")
        texts.setdefault(_CHECK_OF[rule.severity], []).append(prefix + rule.description)
    # The UI asks for the checks that it last loaded, so an edit of a user's model must not take one away.
    if table.name.startswith("custom."):
        texts.setdefault(_ODDITIES, ["No test of severity warn fails."])
    return texts


def _plain(examples: object) -> list[object]:
    return json.loads(json.dumps(examples), parse_constant=str)
