"""Prices a chain that gives implied volatilities and a forward, as academics share their surfaces."""

from datetime import date, timedelta

import polars as pl

from analytics.black import black_price
from assets.raw.readers.source import Source

_DAYS_A_YEAR = (365, 365.25)
# Most of a chain's volatilities lie above 5%, and below 500%.
_LOWEST_PERCENT = 5
# A count of trading days stays this close to the calendar's. A time in another unit does not.
_YEARS_APART = 0.03


def on_both_sides(rows: pl.DataFrame) -> pl.DataFrame:
    """A volatility of no stated side prices the call and the put."""
    return pl.concat(rows.with_columns(option_type=pl.lit(side)) for side in "CP")


def priced(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """With a `bid` and an `ask`. They are not discounted, since the file does not say at what rate."""
    is_percent = 2 * (rows["ask_iv"].fill_nan(None) > _LOWEST_PERCENT).sum() > rows["ask_iv"].count()
    years = (pl.col("expiry_date") - pl.col("day")).dt.total_days() / _DAYS_A_YEAR[0]
    if "years" in rows.columns:
        years = pl.when((pl.col("years") - years).abs() < _YEARS_APART).then("years").otherwise(years)
    forward = pl.when(pl.col("forward") > 0).then("forward")
    terms = rows.select(forward, "strike", years.clip(0).alias("years")).to_numpy().T
    is_call = ~rows["is_put"].fill_null(False).to_numpy()
    # No volatility matches a bid at or below the option's intrinsic value.
    sides = {"bid": rows["bid_iv"].fill_null(0), "ask": rows["ask_iv"]}
    unit = 100 if is_percent else 1
    source.note(
        f"The quotes are derived from implied volatilities{' in percent' * (unit > 1)} by Black's formula, "
        "and are not discounted."
    )
    return rows.with_columns(
        pl.Series(side, black_price(*terms, volatility.to_numpy() / unit, is_call))
        for side, volatility in sides.items()
    )


def day_by_years(source: Source) -> date | None:
    """The one day that lies each of the first rows' time to expiry before its expiry."""
    if not {"years", "expiry_date"} <= source.terms:
        return None
    cells = [source.header.sample(source.places[field]) for field in ("expiry_date", "years")]
    years = pl.Series(cells[1], dtype=pl.String).str.replace(",", ".").cast(pl.Float64, strict=False)
    expiries = [source.dates.day(cell) for cell in cells[0]]
    for length in _DAYS_A_YEAR:
        days = years * length
        if (
            days.count() == len(expiries)
            and ((days - days.round()).abs() < 0.02).all()
            and days.is_between(0, 5000).all()
        ):
            found = {
                expiry and expiry - timedelta(round(n)) for expiry, n in zip(expiries, days, strict=True)
            }
            if len(found) == 1 and (day := found.pop()):
                source.note(f"Dated {day} by its times to expiry.")
                return day
    return None
