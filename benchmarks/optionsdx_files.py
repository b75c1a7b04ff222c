"""Writes the realistic simulated market as a browser would leave OptionsDX's downloads.

The real files differ in one column: ours are marked as simulated.
"""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl
import py7zr

from analytics import calendars
from assets.simulation._folder import MarketFolder
from assets.simulation._futures import futures_files
from assets.simulation._realistic_chains import realistic_chain
from assets.simulation._realistic_state import RealisticState, realistic_state
from assets.simulation._series import series_files

_Month = tuple[int, int]
_MONTHS = [(year, month) for year in range(2010, 2024) for month in range(1, 13)]
# A shorter rehearsal straddles the end of Hülsbusch's sample.
_MIDDLE = _MONTHS.index((2015, 9))
# The largest archives are reported to unpack to about 200 MB, which is a quarter of 22,000 quotes a day.
_FIRST_QUOTES, _LAST_QUOTES = 3_000, 22_000
_FIRST_THURSDAY_WEEKLY, _FIRST_FRIDAY_DATE = date(2022, 5, 11), date(2017, 1, 1)
_HISTORY_DAYS, _DAYS_FROM_2021 = 3_020, 753
_BOUNDS_REACH = timedelta(days=170)
_MISPRICING = 0.015
_DAY = timedelta(days=1)
_GREEKS = ("DELTA", "GAMMA", "VEGA", "THETA", "RHO", "IV")
_CONTRACT = ("trade_date", "expiry_date", "strike", "option_type")


def write_files(folder: Path, months: int) -> None:
    first = min(max(_MIDDLE - months // 2, 0), len(_MONTHS) - months)
    chosen, archives = _MONTHS[first : first + months], defaultdict(list)
    for year, month in chosen:
        if year <= 2021:
            archives[f"{year}"].append((year, month))
        if (year, month) >= (2021, 7):
            archives[f"{year}q{(month + 2) // 3}"].append((year, month))
    history = MarketFolder(folder / "history")
    (folder / "optionsdx").mkdir(parents=True)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        monthlies = pool.map(partial(_write_archives, folder), archives, archives.values())
        for name, frame in (*series_files(_state()), *_mispriced_futures()):
            history.write(name, frame, decimals=4)
        pl.concat(monthlies).unique().write_parquet(folder / "monthlies.parquet")
    again = min((folder / "optionsdx").glob("spx*"))
    shutil.copyfile(again, again.with_stem(f"{again.stem} (2)"))
    _true_bounds(chosen).write_parquet(folder / "truth.parquet")


@cache
def _state() -> RealisticState:
    return realistic_state(days=_DAYS_FROM_2021, history_days=_HISTORY_DAYS, seed=0)


def _mispriced_futures() -> Iterator[tuple[str, pl.DataFrame]]:
    """True prices break no bound, and one of Hülsbusch's exhibits studies what follows a broken one."""
    for name, rows in futures_files(_state()):
        # A slow wave over the whole curve, which the build has no cause to hold back as a mistake.
        wave = 1 + _MISPRICING * (pl.col("Trade Date").cast(pl.Int32) / 3).sin()
        error = pl.when(pl.col("Trade Date") < pl.col("Trade Date").max()).then(wave).otherwise(1.0)
        yield name, rows.with_columns(pl.col("Open", "High", "Low", "Close", "Settle") * error)


def _rows_of(month: _Month) -> list[int]:
    days = enumerate(_state().days)
    return [row for row, day in days if (day.year, day.month) == month and calendars.is_options_day(day)]


def _true_bounds(months: list[_Month]) -> pl.DataFrame:
    state = _state()
    rows = [
        (state.days[row], expiry, state.upper_bound(row, expiry))
        for month in months
        for row in _rows_of(month)
        for expiry in calendars.vix_monthly_expiries(
            state.days[row] + 7 * _DAY, state.days[row] + _BOUNDS_REACH
        )
    ]
    return pl.DataFrame(rows, ["trade_date", "expiry_date", "true_bound"], orient="row")


def _write_archives(folder: Path, period: str, months: list[_Month]) -> pl.DataFrame:
    """Returns the AM-settled quotes whose expiry has PM-settled ones too. SPY's files are only a decoy."""
    shared, quick = [], [{"id": py7zr.FILTER_LZMA2, "preset": 1}]
    spx, vix, spy = (
        py7zr.SevenZipFile(folder / "optionsdx" / f"{name}_eod_{period}-x1y2z3.7z", "w", filters=quick)
        for name in ("spx", "vix", "spy")
    )
    with spx, vix, spy:
        for year, month in months:
            share = _MONTHS.index((year, month)) / len(_MONTHS)
            size = round(_FIRST_QUOTES * (_LAST_QUOTES / _FIRST_QUOTES) ** share)
            quotes = pl.concat(_quotes(row, size) for row in _rows_of((year, month)))
            for archive, name in ((spx, "spx"), (vix, "vix"), (spy, "spy")):
                rows = quotes.filter(pl.col("root").str.starts_with("SPX" if name == "spx" else "VIX"))
                archive.writestr(_text(rows), f"{name}_eod_{year}{month:02d}.txt")
            is_shared = pl.col("root").n_unique().over("trade_date", "expiry_date", "strike") > 1
            shared.append(quotes.filter(pl.col("root") != "VIX").filter(is_shared, root="SPX"))
    return pl.concat(shared).select(*_CONTRACT, pl.col("ask").round(2))


def _quotes(row: int, size: int) -> pl.DataFrame:
    state = _state()
    day, root = state.days[row], pl.col("option").str.head(-15)
    quotes = realistic_chain(state, row, size, stale=0, cut=False).with_columns(
        root=root, trade_date=pl.lit(day), expiry_date=pl.col("expiry").str.to_date(), option_type="right"
    )
    written = {pair: _written(day, *pair) for pair in quotes.select("root", "expiry_date").unique().rows()}
    dates = pl.DataFrame(
        [(*pair, when) for pair, when in written.items() if when],
        ["root", "expiry_date", "written"],
        orient="row",
    )
    vix = float(state.models[row].vix(state.variance[row]))
    level = pl.when(root="VIX").then(vix).otherwise(state.spx[row])
    stamp = datetime.combine(day, time(16), calendars.NEW_YORK).timestamp()
    return quotes.join(dates, on=("root", "expiry_date")).with_columns(level=level, stamp=pl.lit(int(stamp)))


def _written(day: date, root: str, expiry: date) -> date | None:
    """The expiry as OptionsDX writes it; None for a weekly of a kind that was not yet listed."""
    if root != "SPXW":
        return expiry - _DAY if root == "VIX" or day < _FIRST_FRIDAY_DATE else expiry
    following = expiry + _DAY
    is_eve = following == calendars.options_day_on_or_before(following + (4 - following.weekday()) * _DAY)
    return None if is_eve and expiry < _FIRST_THURSDAY_WEEKLY else expiry


def _text(quotes: pl.DataFrame) -> str:
    key = ("trade_date", "written", "strike", "root")
    rows = quotes.filter(option_type="C").join(quotes.filter(option_type="P"), on=key).sort(key)
    junk, day = np.random.default_rng(0), pl.col("trade_date").cast(pl.String)

    def side(letter: str, suffix: str) -> dict[str, pl.Expr]:
        volume, bid, ask = (pl.col(name + suffix) for name in ("volume", "bid", "ask"))
        cells = {name: pl.lit(junk.random(rows.height).round(5)) for name in _GREEKS} | {
            "VOLUME": pl.when(volume > 0).then(volume.cast(pl.Float64)),
            "LAST": pl.col(f"last_trade_price{suffix}"),
            "SIZE": pl.format("{} x {}", f"bid_size{suffix}", f"ask_size{suffix}"),
            "BID": bid,
            "ASK": ask,
        }
        return {f"{letter}_{name}": cell for name, cell in cells.items()}

    distance = (pl.col("strike") - pl.col("level")).abs()
    columns = {
        "QUOTE_UNIXTIME": pl.col("stamp"),
        "QUOTE_READTIME": day + " 16:00",
        "QUOTE_DATE": day,
        "QUOTE_TIME_HOURS": pl.lit(16.0),
        "UNDERLYING_LAST": pl.col("level").round(2),
        "EXPIRE_DATE": pl.col("written"),
        "EXPIRE_UNIX": pl.col("written").dt.epoch("s") + 20 * 3600,
        "DTE": (pl.col("written") - pl.col("trade_date")).dt.total_days().cast(pl.Float64),
        **side("C", ""),
        "STRIKE": pl.col("strike"),
        **side("P", "_right"),
        "STRIKE_DISTANCE": distance.round(1),
        "STRIKE_DISTANCE_PCT": (distance / pl.col("level")).round(3),
        "SIMULATED": pl.lit(True),
    }
    named = rows.select(cell.alias(f"[{name}]") for name, cell in columns.items())
    return named.write_csv(float_precision=6).replace(",", ", ")
