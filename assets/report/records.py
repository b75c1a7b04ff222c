"""A signal's track record in words, for the report and for `vixhouse fair-value`."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import polars as pl

from assets.report.source import Source
from assets.report.words import fixed
from assets.studies.track_record.records import PERIODS, TrackRecordOptions, track_records
from assets.studies.track_record.signals import SIGNALS, tables_behind
from assets.studies.track_record.table import ALL, BOTH, JUDGED, TABLE
from assets.studies.track_record.verdict import EARNED, TOO_SHORT

_WORDS = {"sell": "rich", "buy": "cheap"}
_ENDS_LATER = "select count(*) from marts.futures_daily where trade_date > $until"


@dataclass(frozen=True)
class Records:
    """`source` names the kind of data behind the gap at hand, which may not borrow another's record."""

    rows: pl.DataFrame
    is_simulated: bool = False

    @classmethod
    def read(cls, source: Source, signals: Collection[str] = tuple(SIGNALS)) -> "Records":
        """For a day in the past, `signals` are traded afresh, up to the trades that had ended by then."""
        rows = source.rows(f"from {TABLE.name}")
        if source.until and source.rows(_ENDS_LATER).item():
            known = {
                name: source.rows(f"from {name} where trade_date <= $until order by trade_date")
                for name in tables_behind(signals)
            }
            options = TrackRecordOptions.model_validate({"cost": rows["cost"][0]} if rows.height else {})
            rows = track_records(known, options, signals)
        return cls(rows, source.is_simulated)

    def row(
        self,
        signal: str,
        source: str | None = None,
        side: str = BOTH,
        horizon: str = JUDGED,
        period: str = ALL,
    ) -> dict[str, Any] | None:
        """None unless there were trades."""
        source = source if source and SIGNALS[signal].source else ALL
        found = self.rows.filter(
            pl.col("trades") > 0, signal=signal, source=source, side=side, horizon=horizon, period=period
        )
        return found.row(0, named=True) if found.height else None

    def is_judged(self, signal: str, source: str | None = None) -> bool:
        row = self.row(signal, source)
        return row is not None and row["verdict"] != TOO_SHORT

    def word(self, signal: str, gap: float | None, source: str | None = None) -> str | None:
        """Rich for a gap above zero, or cheap for one below, if that side's record has earned it."""
        side = "sell" if gap and gap > 0 else "buy"
        row = self.row(signal, source, side)
        return _WORDS[side] if gap and row and row["verdict"] == EARNED else None

    def summary(self, signal: str, source: str | None = None) -> dict[str, Any]:
        """The record as plain values, for JSON. One that is too short to judge has no periods."""
        figures = ("trades", "profit", "profit_se", "always_short", "advantage", "advantage_se")
        periods = (ALL, *PERIODS) if self.is_judged(signal, source) else ()
        rows = {period: self.row(signal, source, period=period) for period in periods}
        return {
            "signal": signal,
            "horizon": JUDGED,
            "cost": self.rows["cost"].first(),
            "earned_words": self._earned(signal, source),
            "periods": {period: {f: row[f] for f in figures} for period, row in rows.items() if row},
            "text": self.sentence(signal, source),
        }

    def sentence(self, signal: str, source: str | None = None) -> str:
        whole = self.row(signal, source)
        if whole is None or not self.is_judged(signal, source):
            data = " from this kind of data" if source and SIGNALS[signal].source else ""
            return f"Too few earlier signals{data} are loaded to say whether trading on them has paid."
        has_both = all(self.row(signal, source, side) for side in _WORDS)
        buying = ", and buying in the opposite case," if has_both else ""
        years = f"from {whole['first_date'].year} to {whole['last_date'].year}"
        error = f" (standard error {fixed(whole['profit_se'])})" if whole["profit_se"] else ""
        text = (
            f"{SIGNALS[signal].rule}{buying} {_made(whole['profit'])} points a trade{error} "
            f"{'on the simulated market' if self.is_simulated else years}, entered a day later, held up to "
            f"21 trading days and after costs of {fixed(whole['cost'])}. "
            f"Always selling {_made(whole['always_short'])}."
        )
        latest = self.row(signal, source, period=(period := list(PERIODS)[-1]))
        if latest and latest["profit_se"] and latest["trades"] < whole["trades"] and not self.is_simulated:
            text += (
                f" {period.capitalize()} the signal {_made(latest['profit'])}, and always selling "
                f"{_made(latest['always_short'])}."
            )
        return f"{text} {self._judgement(signal, source)}"

    def _earned(self, signal: str, source: str | None) -> list[str]:
        return [word for gap in (1, -1) if (word := self.word(signal, gap, source))]

    def _judgement(self, signal: str, source: str | None) -> str:
        earned = self._earned(signal, source)
        if not earned:
            return "The record is no evidence that the signal beats always selling."
        sides = " and ".join(f"{side}s" for side, word in _WORDS.items() if word in earned)
        return f"Taken alone, its {sides} beat always selling, beyond chance and in each period."


def _made(profit: float) -> str:
    return f"{'lost' if round(profit, 2) < 0 else 'made'} {fixed(abs(profit))}"
