"""When a record earns a word such as "rich"."""

from collections.abc import Mapping

from analytics.trading.trades import Estimate, Record

EARNED, NOT_EARNED, TOO_SHORT = "earned", "not earned", "too short to judge"
_FEWEST_SPELLS = 36
#: Stricter than 5%, because dozens of records are judged.
_LEVEL = 0.01
_FEWEST_SPELLS_IN_A_PERIOD = 12


def judge(whole: Record | None, periods: Mapping[str, Record]) -> tuple[str, str]:
    """The verdict and its reason, from the records at 21 days."""
    if whole is None or whole.spells < _FEWEST_SPELLS:
        return TOO_SHORT, f"it has under {_FEWEST_SPELLS} separate spells of trades"
    if whole.profit.value <= 0:
        return NOT_EARNED, "it made no money"
    if whole.advantage.value <= 0:
        return NOT_EARNED, "it did no better than always selling"
    if not _is_clear(whole.advantage):
        return NOT_EARNED, "its lead over always selling may be chance"
    if not _is_clear(whole.profit):
        return NOT_EARNED, "its profit may be chance"
    for name, record in periods.items():
        if (
            record.spells >= _FEWEST_SPELLS_IN_A_PERIOD
            and min(record.profit.value, record.advantage.value) <= 0
        ):
            return NOT_EARNED, f"it did not hold in the period {name}"
    return EARNED, "it made money and beat always selling, beyond chance and in each period"


def _is_clear(estimate: Estimate) -> bool:
    return estimate.p_value is not None and estimate.p_value < _LEVEL
