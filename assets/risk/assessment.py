"""The risk of a position on one day, from the published file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from analytics.inference.tail_risk import Floats, coverage_p_value, independence_p_value, tail_losses
from analytics.trading.market import SPX, SPX_DOLLARS_A_POINT
from analytics.trading.performance import DAYS_A_YEAR
from assets.connection import OLDER_FILE, is_simulated, sql_text
from assets.errors import UsageError, UserError
from assets.risk import book
from assets.risk.book import Factors, Leg
from assets.risk.position import Position, as_text, read_position
from assets.risk.stress import Past, replays, scenarios

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

STRESSED_VVIX = 110
_HEDGE = {"removes": pl.String, "instrument": pl.String} | dict.fromkeys(
    ("contracts", "dollars", "variance_removed"), pl.Float64
)


@dataclass(frozen=True)
class Coverage:
    """How often the loss exceeded the value at risk, on the days before the one assessed."""

    first_date: date
    days: int
    exceeded: int
    share: float
    #: Kupiec's test that the share is 1%.
    p_value: float
    #: Christoffersen's test that exceedances do not come on consecutive days.
    independence_p_value: float
    #: The same count on the days with VVIX over `STRESSED_VVIX`, when the figure matters most.
    stressed_days: int
    stressed_exceeded: int
    #: The loss that was the largest multiple of its value at risk, by the day on which it came.
    worst_date: date
    worst_loss: float
    worst_multiple: float


@dataclass(frozen=True, repr=False)
class Risk:
    """All sums are in dollars. A figure is None if the data cannot give it, and `notes` then say why."""

    day: date
    position: Position
    is_simulated: bool
    vix: float | None
    #: The profit of one trading day if the curve keeps its shape.
    carry: float | None
    #: The usual profit when the VIX rises by one point, and when the S&P 500 rises by 1%. Do not add them.
    exposure_vix: float | None
    exposure_spx: float | None
    #: The loss until the next trading day that is exceeded on 1% of days, and the mean loss on those days.
    value_at_risk: float | None
    expected_shortfall: float | None
    coverage: Coverage | None
    #: instrument, amount, expiry_date, price, carry, exposure_vix, exposure_spx.
    legs: pl.DataFrame
    #: Each row alone removes one exposure. The contracts of SPX are E-minis, at $50 a point.
    hedges: pl.DataFrame
    #: trade_date, value_at_risk, expected_shortfall and realized_pnl, had today's ranks always been held.
    history: pl.DataFrame
    #: Past moves: `pnl` at today's prices, and `pnl_then` at those of the time.
    replays: pl.DataFrame
    #: If the VIX reaches `vix` within a week: the median `pnl` and the `worst_pnl` by past moves.
    scenarios: pl.DataFrame
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        from assets.report.risk import risk_page
        from assets.report.terminal import page_text

        return page_text(risk_page(self), self.is_simulated)

    def as_json(self) -> str:
        """All but the history."""

        def plain(value: object) -> object:
            if isinstance(value, pl.DataFrame):
                return value.to_dicts()
            return vars(value) if isinstance(value, Coverage) else str(value)

        fields = {name: value for name, value in vars(self).items() if name != "history"}
        return json.dumps(fields | {"position": as_text(self.position)}, default=plain, indent=2)


def assess(db: "DuckDBPyConnection", given: str | Mapping[Any, Any], day: date | None = None) -> Risk:
    """By default on the latest day on which all of the position has a price."""
    position, tables = _read(db, given)
    factors = Factors(tables, position)
    legs = [factors.leg(instrument, amount) for instrument, amount in position.items()]
    _refuse_unknown_expiries(position, tables[book.CARRY], day or factors.days[-1])
    today = _day_number(factors.days.to_list(), legs, day)

    exposures = np.sum([leg.exposures[today] for leg in legs], axis=0)
    is_held = exposures != 0
    if not is_held.any():
        raise UsageError(f"the position holds nothing on {factors.days[today]}: its legs cancel")
    values, returns, scales = (
        x[: today + 1, is_held] for x in (factors.values, factors.returns, factors.scales)
    )
    held = exposures[is_held] / values[today] * values
    at_risk, shortfall = tail_losses(held, returns, scales)
    daily = pl.DataFrame(
        {
            "trade_date": factors.days[: today + 1],
            "value_at_risk": at_risk,
            "expected_shortfall": shortfall,
            "realized_pnl": (held * returns).sum(axis=1),
        }
    ).fill_nan(None)
    vix = factors.vix[: today + 1].to_numpy()
    past = Past(daily["trade_date"].to_list(), vix, held, returns[:-1], factors.is_dollars[is_held])
    figures = book.totals(legs).drop("next_pnl").row(today, named=True)
    simulated = is_simulated(db)
    return Risk(
        day=factors.days[today],
        position=position,
        is_simulated=simulated,
        vix=factors.vix[today],
        **figures,
        **daily.select("value_at_risk", "expected_shortfall").row(today, named=True),
        coverage=_coverage(daily, factors.vvix[: today + 1]),
        legs=pl.concat(
            leg.daily[today].select(
                pl.lit(str(leg.instrument)).alias("instrument"),
                pl.lit(leg.amount, pl.Float64).alias("amount"),
                pl.exclude("next_pnl"),
            )
            for leg in legs
        ),
        hedges=_hedges(factors, today, exposures, figures),
        history=daily.drop_nulls("value_at_risk"),
        replays=replays(past, simulated),
        scenarios=scenarios(past),
        notes=_notes(factors, legs, today, tables[book.CARRY], is_latest=day is None),
    )


def _read(
    db: "DuckDBPyConnection", given: str | Mapping[Any, Any]
) -> tuple[Position, dict[str, pl.DataFrame]]:
    if not db.sql(
        "from duckdb_tables() where schema_name = 'marts' and table_name = 'carry_daily'"
    ).fetchall():
        raise UserError(f"{book.CARRY} is missing. {OLDER_FILE}")
    if not db.sql(f"from {book.CARRY} limit 1").fetchall():
        raise UserError("no futures are loaded")
    position = read_position(given)
    conditions = {
        book.INDICES: f"index_name in ({', '.join(sql_text(str(name)) for name in position)})",
        book.SERIES: f"series in {book.CLOSES}",
    }
    return position, {
        name: pl.DataFrame(db.sql(f"from {name} where {conditions.get(name, 'true')} order by 1"))
        for name in book.INPUTS
    }


def _refuse_unknown_expiries(position: Position, carry: pl.DataFrame, day: date) -> None:
    known = carry["expiry_date"].unique().to_list()
    for expiry in (instrument for instrument in position if isinstance(instrument, date)):
        if expiry not in known:
            nearest = sorted(sorted(known, key=lambda other: abs(other - expiry))[:2])
            hint = f"The nearest: {' and '.join(map(str, nearest))}."
            raise UsageError(f"no contract with a price expires on {expiry}. {hint}")
        if expiry <= day:
            raise UserError(
                f"the contract of {expiry} has expired by {day}. Give an earlier day, or drop it."
            )


def _day_number(days: list[date], legs: list[Leg], day: date | None) -> int:
    """Another day never stands in for the one that was asked for."""
    days_of = {leg.instrument: set(compress(days, leg.daily["price"].is_not_null())) for leg in legs}
    priced = set.intersection(*days_of.values())
    if found := priced & {day} if day else priced:
        return days.index(max(found))
    asked = day or days[-1]
    lacking = [str(instrument) for instrument, own in days_of.items() if asked not in own]
    earlier, later = (sorted(other for other in priced if (other > asked) == is_later) for is_later in (0, 1))
    hint = "No day has all of the position's prices."
    if priced:
        hint = f"The nearest with all of its prices: {' and '.join(map(str, earlier[-1:] + later[:1]))}."
    raise UserError(f"the position has no price of {', '.join(lacking)} on {asked}. {hint}")


def _coverage(daily: pl.DataFrame, vvix: pl.Series) -> Coverage | None:
    record = daily.with_columns(
        next_date=pl.col("trade_date").shift(-1), is_stressed=vvix.fill_null(0) > STRESSED_VVIX
    ).drop_nulls()
    if record.is_empty():
        return None
    loss, at_risk = -record["realized_pnl"].to_numpy(), record["value_at_risk"].to_numpy()
    is_exceeded = loss > at_risk
    in_stress = is_exceeded[record["is_stressed"].to_numpy()]
    multiples = loss / np.where(at_risk > 0, at_risk, np.inf)
    worst = int(multiples.argmax())
    return Coverage(
        first_date=record["trade_date"][0],
        days=record.height,
        exceeded=int(is_exceeded.sum()),
        share=float(is_exceeded.mean()),
        p_value=coverage_p_value(is_exceeded),
        independence_p_value=independence_p_value(is_exceeded),
        stressed_days=len(in_stress),
        stressed_exceeded=int(in_stress.sum()),
        worst_date=record["next_date"][worst],
        worst_loss=float(loss[worst]),
        worst_multiple=float(multiples[worst]),
    )


def _hedges(
    factors: Factors, today: int, exposures: Floats, figures: Mapping[str, float | None]
) -> pl.DataFrame:
    """The VIX cannot be bought, so the front future stands in; for the front future alone, the second."""
    is_held = exposures != 0
    returns = factors.returns[max(today - DAYS_A_YEAR, 0) : today]
    profits = returns[:, is_held] @ exposures[is_held]
    rows = []
    future = "M2" if np.flatnonzero(is_held).tolist() == [1] else "M1"
    for index, instrument, figure in (("VIX", future, "exposure_vix"), (SPX, SPX, "exposure_spx")):
        unit, column = (
            factors.leg(instrument, 1).daily.row(today, named=True),
            factors.assets.index(instrument),
        )
        if (exposure := figures[figure]) is None or not unit[figure] or not unit["price"]:
            continue
        amount = -exposure / unit[figure]
        dollars = amount * factors.values[today, column]
        hedged = profits + dollars * returns[:, column]
        both = np.isfinite(hedged)
        removed = (
            1 - hedged[both].var() / profits[both].var() if both.sum() > 1 and profits[both].var() else None
        )
        contracts = dollars / (SPX_DOLLARS_A_POINT * unit["price"]) if instrument == SPX else amount
        rows.append((index, instrument, contracts, dollars, removed))
    return pl.DataFrame(rows, _HEDGE, orient="row")


def _notes(
    factors: Factors, legs: list[Leg], today: int, carry: pl.DataFrame, is_latest: bool
) -> tuple[str, ...]:
    day, notes = factors.days[today], []
    if is_latest and day < factors.days[-1]:
        notes.append(
            f"These figures are of {day}: a leg has no later price, though futures go to {factors.days[-1]}."
        )
    if factors.vvix[today] is None:
        notes.append("No recent VVIX close is loaded, so the futures' past moves are not scaled to the day.")
    rows = carry.filter(trade_date=day)
    for leg in legs:
        figures = leg.daily.row(today, named=True)
        own = rows.filter(pl.col("expiry_date").eq_missing(figures["expiry_date"]))
        status = own["status"][0] if own.height else "an input is missing"
        if any(figures[name] is None for name in book.SENSITIVITIES.values()):
            notes.append(f"{leg.instrument} lacks its carry or a beta: {status}.")
        elif status.startswith("doubtful"):
            notes.append(f"{leg.instrument} rests on a {status}.")
        if own.height and not own["is_monthly"][0]:
            notes.append(
                f"The weekly contract of {leg.instrument} is taken to move as a mix of its neighbours on the "
                "curve. Its own noise is left out, which understates the risk of a spread against them."
            )
    return tuple(notes)
