"""The second pass over a chain: one snapshot a day, one quote a contract, written a month at a time."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl

from analytics import calendars
from assets.raw.formats.refusal import Refusal
from assets.raw.parsed import CHAINS, QUOTES
from assets.raw.readers import lone_fridays
from assets.raw.readers.contracts import ROOTS
from assets.raw.readers.snapshots import Snapshot
from assets.raw.readers.source import Source, first_reason
from assets.raw.readers.third_fridays import with_pm_roots

_NAMES = {
    name: pl.lit(pl.Series(words, dtype=pl.Enum(words))).gather(pl.col(code).cast(pl.UInt32))
    for name, code, words in (
        ("underlying", "is_vix", ("SPX", "VIX")),
        ("root", "root", ROOTS),
        ("option_type", "is_put", ("C", "P")),
    )
}
_IS_LIVE = (pl.col("bid") > 0) & (pl.col("bid") <= pl.col("ask"))
_MIXED = "many contracts are quoted more than once, and no time or root tells the quotes apart"
_EXPIRED = "the option had expired"
_MIN_EVIDENCE = 10
_NAMING_A_CLASS = {"symbol", "call_symbol", "root", "am_settlement"}
# Trades after this time belong to the next day's overnight session.
_END_OF_TRADING = time(20)
_CONTRACT = ("trade_date", "root", "expiry_date", "strike", "is_put")
_BELOW_EXPIRY = 28
_MOMENT = pl.Datetime("us")
_SNAPSHOT_SCHEMA = pl.Schema(
    {"day": pl.Date(), "is_vix": pl.Boolean(), "first": _MOMENT, "last": _MOMENT, "trade_date": pl.Date()}
)


@dataclass
class _Chain:
    quotes: int = 0
    live: int = 0
    sides: list[str] = field(default_factory=list)
    expired: int = 0
    first_expired: date | None = None


class MonthWriter:
    def __init__(self, source: Source) -> None:
        self._source = source
        #: Whether a row of the file may give several quotes.
        self._is_wide = "bid" not in source.fields
        self._chains: dict[tuple[date, bool], _Chain] = defaultdict(_Chain)
        self._unclassed: dict[date, list[date]] = {}
        self._rows_loaded = self._crossed = self._lost_sides = 0
        #: The volume of each contract in the intervals before its chosen snapshot.
        self._earlier_volumes: list[pl.DataFrame] = []

    def whole_rows(self, dropped: pl.DataFrame, kept: pl.DataFrame) -> pl.DataFrame:
        """The dropped quotes, one a row of the file, without those whose row's other side is kept."""
        if not self._is_wide:
            return dropped
        is_half = dropped["line"].is_in(kept["line"].implode())
        self._lost_sides += int(is_half.sum())
        return (
            dropped.filter(~is_half).sort("line", "is_put").unique("line", keep="first", maintain_order=True)
        )

    def of_snapshots(self, quotes: pl.DataFrame, chosen: list[Snapshot]) -> pl.DataFrame:
        """The quotes of the chosen snapshots, with their `trade_date`. The others are set aside."""
        if _is_one_snapshot(quotes, chosen):
            return quotes.with_columns(trade_date=pl.lit(chosen[0].timing.trade_date))
        spans = [(s.day, s.is_vix, s.first, s.last, s.timing.trade_date) for s in chosen]
        moment = pl.col("moment")
        inside = moment.is_between("first", "last").fill_null(moment.is_null() & pl.col("first").is_null())
        numbered = quotes.with_row_index()
        dated = numbered.join(pl.DataFrame(spans, _SNAPSHOT_SCHEMA, orient="row"), on=("day", "is_vix"))
        kept = dated.filter(inside)
        if self._source.layout.has_interval_volume:
            traded = dated.filter(moment < pl.col("first"), pl.col("volume") > 0)
            self._earlier_volumes.append(traded.select(*_CONTRACT, "moment", earlier="volume"))
        if kept.height < quotes.height:
            others = numbered.join(kept, on="index", how="anti")
            self._set_aside(others.with_columns(reason=pl.lit("another snapshot of the day is used")), kept)
        return kept.drop("index", "first", "last")

    def write(self, month: int, quotes: pl.DataFrame) -> None:
        if not _NAMING_A_CLASS.intersection(self._source.fields):
            quotes = self._with_classes(quotes)
        if "last_trade_time" in self._source.fields and not (
            self._source.layout.is_download or self._is_wide
        ):
            quotes = _without_old_volume(quotes)
        keys = _keys(quotes)
        if (keys[1:] < keys[:-1]).any():
            order = np.argsort(keys, kind="stable")
            quotes, keys = quotes[order], keys[order]
        if (keys[1:] == keys[:-1]).any() or (quotes["expiry_date"] < quotes["trade_date"]).any():
            judged = _judged(quotes.with_columns(key=keys))
            expired = judged.filter(pl.col("reason") == _EXPIRED, _IS_LIVE).group_by("trade_date", "is_vix")
            for day, is_vix, number, first in expired.agg(pl.len(), pl.min("expiry_date")).iter_rows():
                self._chains[day, is_vix].expired, self._chains[day, is_vix].first_expired = number, first
            quotes = judged.filter(pl.col("reason").is_null())
            keys = quotes["key"].to_numpy()
            self._set_aside(judged.filter(pl.col("reason").is_not_null()), quotes)
        if self._earlier_volumes:
            quotes = self._with_days_volume(month, quotes)
        self._rows_loaded += quotes["line"].n_unique() if self._is_wide else quotes.height
        self._count(quotes, keys)
        self._source.output.write(
            QUOTES, quotes.with_columns(**_NAMES), f"quotes-{month // 100}-{month % 100:02d}"
        )

    def finish(self, chosen: list[Snapshot]) -> int:
        """Write the chains' table, and return the number of rows loaded."""
        source, rows = self._source, []
        for snapshot in chosen:
            when = snapshot.timing
            if (chain := self._chains[when.trade_date, snapshot.is_vix]).quotes:
                is_stated = when.is_time_stated and source.layout.quote_time is None
                name = (0, when.trade_date, "VIX" if snapshot.is_vix else "SPX", source.layout.name)
                market = (when.snapshot, when.quote_time, is_stated, snapshot.price)
                counts = (chain.quotes, chain.live, " ".join(sorted(chain.sides)))
                unclassed = [] if snapshot.is_vix else self._unclassed.get(when.trade_date, [])
                doubts = ("bid_iv" in source.terms, " ".join(map(str, unclassed)))
                rows.append((*name, *market, *counts, chain.expired, chain.first_expired, *doubts))
        if self._crossed >= _MIN_EVIDENCE and self._crossed > 9 * sum(c.live for c in self._chains.values()):
            raise Refusal(
                "nearly every bid is above its ask, so the two columns seem to be swapped. Check their names."
            )
        source.output.write(CHAINS, pl.DataFrame(rows, CHAINS.schema, orient="row"))
        if mixed := source.output.reasons[_MIXED]:
            source.note(
                f"{mixed:,} rows are set aside because their expiry has two sets of quotes. If these are AM- "
                "and PM-settled options, export the file again with its symbol, root or am_settlement column."
            )
        if self._lost_sides and "call_bid" not in source.fields:
            source.note(f"{self._lost_sides:,} empty or unusable quotes were left out of rows with others.")
        elif self._lost_sides:
            source.note(f"In {self._lost_sides:,} rows only the call or only the put was usable.")
        return self._rows_loaded

    def _with_classes(self, quotes: pl.DataFrame) -> pl.DataFrame:
        roots = quotes["root"]
        if "call_bid" in self._source.fields and pl.Series(_keys(quotes)).n_unique() < quotes.height:
            quotes = with_pm_roots(quotes)
            if not quotes["root"].equals(roots):
                self._source.note(
                    "Third Fridays have two rows a strike and no root. The dearer set is taken as PM-settled."
                )
        classed, unclassed = lone_fridays.classed(quotes)
        self._unclassed |= unclassed
        if not classed["root"].equals(quotes["root"]):
            self._source.note("Some third Fridays are taken as PM-settled, by the expiries around them.")
        return classed

    def _with_days_volume(self, month: int, quotes: pl.DataFrame) -> pl.DataFrame:
        intervals, day = pl.concat(self._earlier_volumes), pl.col("trade_date")
        is_due = day.dt.year() * 100 + day.dt.month() == month
        self._earlier_volumes = [intervals.filter(~is_due)]
        sums = intervals.filter(is_due).unique().group_by(_CONTRACT).agg(pl.sum("earlier"))
        return quotes.join(sums, on=_CONTRACT, how="left", maintain_order="left").with_columns(
            volume=pl.coalesce(pl.col("volume") + pl.col("earlier"), "volume", "earlier")
        )

    def _count(self, quotes: pl.DataFrame, keys: np.ndarray) -> None:
        """The quotes are sorted, so each expiry is a run of rows."""
        bid, ask, is_put = (quotes[name].to_numpy() for name in ("bid", "ask", "is_put"))
        self._crossed += int(np.count_nonzero(bid > ask))
        starts = np.flatnonzero(np.diff(keys >> _BELOW_EXPIRY, prepend=-1))
        flags = (~is_put, is_put, (bid > 0) & (bid <= ask))
        sums = (np.add.reduceat(flag, starts, dtype=np.int32).tolist() for flag in flags)
        expiries = (quotes[name].to_numpy()[starts].tolist() for name in _CONTRACT[:3])
        for day, root, expiry, calls, puts, live in zip(*expiries, *sums, strict=True):
            chain = self._chains[day, ROOTS[root].startswith("VIX")]
            chain.quotes, chain.live = chain.quotes + calls + puts, chain.live + live
            chain.sides += [f"{ROOTS[root]}:{expiry}:{side}" for side in "C" * bool(calls) + "P" * bool(puts)]

    def _set_aside(self, dropped: pl.DataFrame, kept: pl.DataFrame) -> None:
        rows = self.whole_rows(dropped, kept).with_columns(**_NAMES)
        when = pl.coalesce(pl.col("moment").dt.to_string("%F %T"), pl.col("day").cast(pl.String))
        cells = (when, "root", "expiry_date", "strike", "option_type", "bid", "ask")
        self._source.output.set_aside(
            rows.select("line", "reason", content=pl.concat_str(cells, separator=","))
        )


def _is_one_snapshot(quotes: pl.DataFrame, chosen: list[Snapshot]) -> bool:
    """Whether all quotes belong to chosen snapshots of one day, as in most files."""
    if len({(s.day, s.first, s.timing.trade_date) for s in chosen}) != 1:
        return False
    only, moments = chosen[0], quotes["moment"]
    return (
        quotes["day"].min() == quotes["day"].max() == only.day
        and {quotes["is_vix"].min(), quotes["is_vix"].max()} <= {s.is_vix for s in chosen}
        and moments.min() == moments.max() == only.first
        and moments.null_count() in (0, quotes.height)
    )


def _without_old_volume(quotes: pl.DataFrame) -> pl.DataFrame:
    """Yahoo gives the volume of the last day on which an option traded, however long ago that was."""
    starts = {
        day: datetime.combine(calendars.options_day_on_or_before(day - timedelta(days=1)), _END_OF_TRADING)
        for day in quotes["trade_date"].unique()
    }
    is_old = pl.col("last_trade") < pl.col("trade_date").replace_strict(starts, return_dtype=_MOMENT)
    return quotes.with_columns(volume=pl.when(is_old, pl.col("volume") > 0).then(0).otherwise("volume"))


def _keys(quotes: pl.DataFrame) -> np.ndarray:
    """The table's key as one integer that sorts the same way."""
    names = ("trade_date", "root", "expiry_date", "is_put")
    day, root, expiry, is_put = (quotes[name].to_numpy().astype(np.int64) for name in names)
    strike = np.rint(quotes["strike"].to_numpy() * 1000).astype(np.int64)
    return day << 47 | root << 44 | expiry << _BELOW_EXPIRY | strike << 1 | is_put


def _judged(quotes: pl.DataFrame) -> pl.DataFrame:
    """Of a contract's rows, keep the latest, then a live one, the narrowest, the busiest and the lowest."""
    bid, ask, key = pl.col("bid"), pl.col("ask"), pl.col("key")
    quotes = quotes.sort(
        *(key, -pl.col("moment").to_physical(), ~_IS_LIVE, ask == 0, (ask - bid).abs()),
        *(-pl.col("volume"), -pl.col("open_interest"), bid, "line"),
        nulls_last=True,
    )
    is_repeat = ~key.is_first_distinct()
    differs = (bid != bid.first().over(key)) | (ask != ask.first().over(key))
    quotes = quotes.with_columns(is_repeat=is_repeat, differs=differs)
    is_same_time = pl.col("moment").eq_missing(pl.col("moment").first().over(key))
    quotes = quotes.with_columns(conflicts=pl.col("differs") & is_same_time)
    conflicts, expiry = pl.col("conflicts"), ("trade_date", "root", "expiry_date")
    is_mixed = (
        _are_common(conflicts, 1 / 2, "trade_date", "is_vix")
        | _are_common(conflicts, 1 / 2, *expiry)
        # The PM class of a third Friday may list only a few of the AM class's strikes.
        | _are_common(conflicts & _IS_LIVE, 1 / 10, *expiry)
    )
    return quotes.with_columns(
        reason=first_reason(
            (pl.col("expiry_date") < pl.col("trade_date"), _EXPIRED),
            (is_mixed, _MIXED),
            (pl.col("differs"), "the contract has another row with a different quote"),
            (pl.col("is_repeat"), "duplicate of another row"),
        )
    )


def _are_common(is_conflict: pl.Expr, share: float, *group: str) -> pl.Expr:
    """Two snapshots, or AM and PM options, under one name: choosing strike by strike would blend them."""
    conflicts = pl.col("key").filter(is_conflict).n_unique().over(group)
    return (conflicts >= _MIN_EVIDENCE) & (conflicts > share * pl.col("key").n_unique().over(group))
