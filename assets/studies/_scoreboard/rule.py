"""The one rule by which a computed number is judged against a printed one."""

from decimal import Decimal

REPRODUCED, CLOSE, DIFFERS, NEEDS_DATA = VERDICTS = ("reproduced", "close", "differs", "needs data")
LEAST_COVERAGE = 0.9
_CLOSE_UNITS = Decimal("1.5")
_CLOSE_SHARE = Decimal("0.1")


def verdict_of(printed: str, computed: float, printed_std_error: str = "") -> str:
    """Reproduced if `computed` rounds to the printed digits (a tie goes either way). Close if it is within
    1.5 units of the last digit, 10% of the printed value, or one printed standard error. Else it differs.
    """
    published = Decimal(printed)
    unit = Decimal(1).scaleb(int(published.as_tuple().exponent))
    # Twelve digits, so that the last bits of a float decide no tie.
    gap = abs(Decimal(f"{computed:.12g}") - published)
    if gap <= unit / 2:
        return REPRODUCED
    allowed = max(_CLOSE_UNITS * unit, _CLOSE_SHARE * abs(published), Decimal(printed_std_error or 0))
    return CLOSE if gap <= allowed else DIFFERS
