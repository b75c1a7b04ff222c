"""Refuses a chain whose strikes are in another unit than its layout or the user says."""

from collections import Counter

import polars as pl

from assets.raw.formats.refusal import Refusal
from assets.raw.readers.contracts import ROOTS

_USUAL_STRIKES = {"SPX": (60, 40_000), "VIX": (2, 1_000)}
# A batch may hold only the lowest strikes, if the file is sorted by them or ends there.
_MOST_MISFITS = 0.1
_MIN_EVIDENCE = 20


class StrikeScale:
    def __init__(self) -> None:
        self._rows: Counter[str] = Counter()
        self._misfits: Counter[str] = Counter()
        self._first_misfit: dict[str, tuple[int, float]] = {}

    def observe(self, rows: pl.DataFrame) -> None:
        usable = rows.filter(pl.col("reason").is_null(), pl.col("strike").is_between(0, float("inf"), "none"))
        medians = usable.group_by(is_vix=pl.col("root") >= ROOTS.index("VIX")).agg(
            pl.median("strike"), pl.col("price").median(), pl.min("line"), pl.len()
        )
        for is_vix, strike, price, line, count in medians.sort("line").iter_rows():
            underlying = "VIX" if is_vix else "SPX"
            low, high = _USUAL_STRIKES[underlying]
            if price and not is_vix and count >= _MIN_EVIDENCE:
                low, high = max(low, price / 5), min(high, price * 5)
            self._rows[underlying] += count
            if not low <= strike <= high:
                self._misfits[underlying] += count
                self._first_misfit.setdefault(underlying, (line, strike))

    def check(self) -> None:
        for underlying, (line, strike) in self._first_misfit.items():
            if self._misfits[underlying] > _MOST_MISFITS * self._rows[underlying]:
                raise Refusal(
                    f"from line {line} the strikes are around {strike:g}, which does not fit {underlying}. "
                    "Pass --strike-scale N with the factor that they carry (1000 if 4500000 means 4500; "
                    "1 if they are plain), or correct --underlying."
                )
