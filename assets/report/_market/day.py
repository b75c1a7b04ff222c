"""One day of the market, which the morning page and the Market page both open with."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import polars as pl

from analytics.calendars import options_day_on_or_before, vix_monthly_expiries
from assets.errors import UserError
from assets.report.blocks import Tile
from assets.report.source import Source
from assets.report.words import counted, day_name, fixed, listed, percent, share_of

_FEWEST_DAYS_TO_RANK = 30
FIGURES = {"Spot VIX": "vix", "Front future": "f1", "30-day future": "cm_30", "Second over front": "contango"}
# Since this day Cboe has always listed the first eight months, and mostly a ninth.
_EIGHT_MONTHS_LISTED, _MONTHS = date(2011, 8, 22), 9
# A contract's final settlement is fixed in the morning, and makes no curve.
_PRICED = "from marts.futures_daily where is_monthly and settle is not null and days_to_expiry > 0"
_LAST_DAY = f"""
    select coalesce(
        (select max(trade_date) {_PRICED} and trade_date <= $until),
        (select max(trade_date) from (
            select trade_date from staging.series where series = 'VIX' and is_options_day
            union all select trade_date from staging.option_chains
            union all select trade_date from marts.futures_daily where settle is not null
        ) where trade_date <= $until)
    )
"""


def read_curves(source: Source) -> pl.DataFrame:
    return source.rows("from marts.term_structure_daily where trade_date <= $until order by trade_date")


def read_spot(source: Source) -> dict[date, float]:
    query = """select trade_date, published from marts.vol_indices_daily
        where index_name = 'VIX' and published is not null and trade_date <= $until"""
    return dict(source.rows(query).rows())


@dataclass(frozen=True)
class MarketDay:
    """The last day with a monthly future's price; without any, the last with the VIX or a chain."""

    day: date
    #: marts.term_structure_daily up to the day.
    curves: pl.DataFrame
    #: The VIX's closes, later ones too.
    spot: dict[date, float]
    #: The expiries of the monthly contracts that have a price on the day.
    priced: list[date]

    @classmethod
    def read(cls, source: Source) -> "MarketDay | None":
        day = source.rows(_LAST_DAY).item()
        if day is None:
            if source.until:
                raise UserError(
                    f"no futures, VIX or chains are loaded for {source.until} or any day before it"
                )
            return None
        return cls(
            day,
            read_curves(source).filter(pl.col("trade_date") <= day),
            read_spot(source),
            source.rows(f"select expiry_date {_PRICED} and trade_date = $day", day=day).to_series().to_list(),
        )

    @property
    def title(self) -> str:
        return f"VIX futures on {self.day:%A} {day_name(self.day)}"

    def figures(self) -> dict[str, Any]:
        rows = self.curves.filter(trade_date=self.day)
        return rows.row(0, named=True) if rows.height else dict.fromkeys(rows.columns)

    def headline(self) -> str:
        vix, contango = self.spot.get(self.day), self.figures()["contango"]
        close = "No VIX close is loaded for the day."
        if vix is not None:
            move = round(vix - self.spot.get(_day_before(self.day), vix), 2)
            change = f", {'up' if move > 0 else 'down'} {fixed(abs(move))}" if move else ""
            close = f"The VIX closed at {fixed(vix)}{change}."
        if contango is None:
            return close
        if not contango:
            return f"{close} The front of the curve is flat."
        state, side = ("contango", "above") if contango > 0 else ("backwardation", "below")
        return (
            f"{close} The curve starts in {state}, with the second future {percent(abs(contango), 1)} {side} "
            "the first."
        )

    def tiles(self) -> list[Tile]:
        last = self.figures()
        return [
            Tile(label, shown(column, last[column]), self.rank(column))
            for label, column in FIGURES.items()
            if last[column] is not None
        ]

    def rank(self, column: str) -> str:
        earlier = self.curves.filter(pl.col("trade_date") < self.day).drop_nulls(column)
        if earlier.height < _FEWEST_DAYS_TO_RANK:
            return ""
        is_lower = earlier[column] < self.figures()[column]
        return f"above {share_of(is_lower)} of days since {earlier['trade_date'][0]:%Y}"


def shown(column: str, value: float) -> str:
    return f"{fixed(100 * value, 1, signed=True)}%" if column == "contango" else fixed(value)


def _day_before(day: date) -> date:
    return options_day_on_or_before(day - timedelta(days=1))


def missing_months(day: date, priced: list[date]) -> str:
    """Says so if the day's curve is only a part of the one that trades."""
    months = vix_monthly_expiries(day + timedelta(days=1), day + timedelta(days=31 * (_MONTHS + 1)))[:_MONTHS]
    missing = [expiry for expiry in months if expiry not in priced]
    if not priced or missing in ([], months[-1:]):
        return ""
    names = [f"{expiry:%b %Y}" for expiry in missing]
    is_run = len(missing) > 2 and months.index(missing[-1]) - months.index(missing[0]) < len(missing)
    cause = (
        "Cboe did not list every month at that time."
        if day < _EIGHT_MONTHS_LISTED
        else "Their files may be missing, or their prices held back."
    )
    return (
        f"This is only part of the curve, {counted(_MONTHS - len(missing), 'contract')} of the first nine: "
        f"there is no price for {f'{names[0]} to {names[-1]}' if is_run else listed(names)}. {cause}"
    )
