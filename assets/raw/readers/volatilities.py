"""Prices a chain that gives implied volatilities and a forward, as academics share their surfaces."""

import re
from datetime import date, timedelta
from math import remainder

import polars as pl

from assets.raw.readers.source import Source

_DAYS_A_YEAR = (365, 365.25)
# Four decimals give a time to a fiftieth of a day.
_YEARS, _ROUNDING = re.compile(r"\d[.,]\d{4,}"), 0.02
# Most of a chain's volatilities lie above 5%, and below 500%.
_LOWEST_PERCENT = 5
# A count of trading days stays this close to the calendar's. A time in another unit does not.
_YEARS_APART = 0.03


def on_both_sides(rows: pl.DataFrame) -> pl.DataFrame:
    """A volatility of no stated side prices the call and the put."""
    return pl.concat(rows.with_columns(option_type=pl.lit(side)) for side in "CP")


def priced(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """With a `bid` and an `ask`. They are not discounted, since the file does not say at what rate."""
    # Few files need it, and Numba is slow to import.
    from analytics.black import black_price

    is_percent = 2 * (rows["ask_iv"].fill_nan(None) > _LOWEST_PERCENT).sum() > rows["ask_iv"].count()
    years = (pl.col("expiry_date") - pl.col("day")).dt.total_days() / _DAYS_A_YEAR[0]
    if "years" in rows.columns:
        years = pl.when((pl.col("years") - years).abs() < _YEARS_APART).then("years").otherwise(years)
    forward = pl.when(pl.col("forward") > 0).then("forward")
    forwards, strikes, times = rows.select(forward, "strike", years.clip(0).alias("years")).to_numpy().T
    is_call = ~rows["is_put"].fill_null(False).to_numpy()
    # No volatility matches a bid at or below the option's intrinsic value.
    sides = {"bid": rows["bid_iv"].fill_null(0), "ask": rows["ask_iv"]}
    unit = 100 if is_percent else 1
    source.note(
        f"The quotes are derived from implied volatilities{' in percent' * (unit > 1)} by Black's formula, "
        "and are not discounted."
    )
    return rows.with_columns(
        pl.Series(side, black_price(forwards, strikes, times, volatility.to_numpy() / unit, is_call))
        for side, volatility in sides.items()
    )


def day_by_years(source: Source) -> date | None:
    """The one day that lies each of the first rows' time to expiry before its expiry."""
    if not {"years", "expiry_date"} <= source.terms:
        return None
    places = source.places["expiry_date"], source.places["years"]
    cells = ([row[place] for place in places] for row in source.header.below if len(row) > max(places))
    read = ((source.dates.day(expiry), _YEARS.fullmatch(years)) for expiry, years in cells)
    terms = [(expiry, float(years[0].replace(",", "."))) for expiry, years in read if expiry and years]
    for length in _DAYS_A_YEAR:
        found = {expiry - timedelta(round(years * length)) for expiry, years in terms}
        if len(found) == 1 and all(abs(remainder(years * length, 1)) < _ROUNDING for _, years in terms):
            source.note(f"Dated {(day := found.pop())} by its times to expiry.")
            return day
    return None
