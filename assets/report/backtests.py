"""A backtest and a grid in words and tables, for the terminal, a notebook and the report alike."""

import math
import textwrap
from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from html import escape
from io import BytesIO
from typing import TYPE_CHECKING, Any

import polars as pl

from analytics.trading.performance import drawdowns
from assets.backtests.record import RUINED, Record
from assets.columns import OK
from assets.connection import SIMULATED_NOTICE
from assets.errors import UsageError
from assets.report.blocks import Columns, Grid, grid
from assets.report.charts import BLUE, GREY, Line
from assets.report.plain_tables import as_html, as_text
from assets.report.words import counted, dollars, fixed, percent, short_day

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from assets.backtests.grid import Grid as Search

RULE, RIVAL = "The rule", "Always selling"
SCALING = "A rule of weights holds in proportion to its equity, so scale it to your own account."
_FEWEST_DAYS = 63
_ERRORS, _WIDTH, _BEST_SHOWN, _LEVEL = 2, 100, 10, 0.05
_percent = partial(percent, decimals=1)


def verdict(record: Record) -> str:
    (lead, lead_error), days = record.lead, record.daily["trade_date"]
    made = (
        f"From {short_day(days[0])} to {short_day(days[-1])} it made {dollars(record.summary['pnl'][0])}, "
        "after costs."
    )
    if record.daily["status"].str.contains(RUINED).any():
        return f"{made} It lost all of its equity, whatever its Sharpe ratio says."
    if len(days) < _FEWEST_DAYS:
        return f"{made} That is too short a time to judge it by."
    if not math.isfinite(record.sharpe):
        return made
    made += f" Its Sharpe ratio, {fixed(record.sharpe)}, is {_against(record.sharpe, record.sharpe_se)} zero"
    if not math.isfinite(lead):
        return f"{made}."
    if record.while_alive["rival_return"].to_numpy().min() <= -1:
        return f"{made}. Always selling at the same risk lost all of its equity."
    return f"{made}, and {_against(lead, lead_error)} the {fixed(record.sharpe - lead)} of always selling."


def _against(difference: float, error: float) -> str:
    if abs(difference) <= _ERRORS * error + 1e-3:
        return "within two errors of"
    return f"over two errors {'above' if difference > 0 else 'below'}"


def summary_table(record: Record) -> Grid:
    shown: dict[str, tuple[str, Callable[[Any], str]]] = {
        "Return a year": ("annual_return", _percent),
        "Volatility": ("volatility", _percent),
        "Sharpe ratio": ("sharpe", fixed),
        "Its standard error": ("sharpe_se", fixed),
        "Deepest drawdown": ("max_drawdown", _percent),
        "Worst day": ("worst_day", _percent),
        "Turnover a year, times equity": ("turnover", lambda value: fixed(value, 1)),
        "Costs a year": ("cost_rate", _percent),
        "Costs in all": ("costs", lambda value: dollars(value).lstrip("+")),
    }
    columns = {
        who: [show(row[name]) for name, show in shown.values()]
        for who, row in zip((RULE, RIVAL), record.summary.to_dicts(), strict=True)
    }
    note = "Always selling is traded on the same terms, at the one weight that gives the rule's volatility."
    return grid({"": list(shown), **columns}, "In all", [note])


def detail_tables(record: Record) -> list[Grid]:
    years, crashes, worst = record.by_year, record.crashes, record.worst_days

    def returns(rows: pl.DataFrame) -> Columns:
        return {
            "Profit": map(dollars, rows["pnl"]),
            RULE: map(_percent, rows["total_return"]),
            RIVAL: map(_percent, rows["rival_return"]),
        }

    of_years = {"Sharpe ratio": map(fixed, years["sharpe"].fill_nan(None))}
    spans = {"From": map(short_day, crashes["first_date"]), "To": map(short_day, crashes["last_date"])}
    tables = (
        grid({"Year": map(str, years["year"]), **returns(years), **of_years}, "By year"),
        grid({"Crash": list(crashes["crash"]), **spans, **returns(crashes)}, "In the crashes"),
        grid({"Day": map(short_day, worst["trade_date"]), **returns(worst)}, "The worst days"),
    )
    return [table for table in tables if table.rows]


def next_tables(record: Record) -> list[Grid]:
    if (rows := record.next).is_empty():
        return []
    title = f"To hold after the settlement of {short_day(rows['trade_date'][0])}"
    statuses = list(rows["status"].replace(OK, ""))
    if rows["instrument"].has_nulls():
        return [Grid((), (), title, [f"Nothing, but {statuses[0]}." if statuses[0] else "Nothing."])]
    amounts = {
        name.capitalize(): [fixed(n, signed=True) for n in rows[name]] for name in ("contracts", "change")
    }
    equity = dollars(record.daily["equity"][-1], signed=False)
    note = f"Sized at the last prices, for the backtest's last equity of {equity}. {SCALING}"
    note += " A contract of SPX is $50 a point." * ("SPX" in rows["instrument"])
    return [
        grid({"Contract": list(rows["instrument"]), **amounts, "Mind": statuses}, title, [note], ["Mind"])
    ]


def lines(record: Record) -> tuple[list[Line], list[Line]]:
    """Equity in dollars, and drawdown in percent."""
    days, equity, fallen = record.while_alive, [], []
    capital = days["equity"][0] - days["pnl"][0]
    for name, column, colour in ((RIVAL, "rival_return", GREY), (RULE, "total_return", BLUE)):
        x, returns = days["trade_date"], days[column]
        equity.append(Line(name, x, capital * (1 + returns).cum_prod(), colour=colour))
        fallen.append(Line(name, x, pl.Series(100 * drawdowns(returns.to_numpy())), colour=colour))
    return equity, fallen


def needs_log_scale(equity: Sequence[Line]) -> bool:
    values = pl.concat([line.y for line in equity]).to_numpy()
    return bool(0 < 5 * values.min() < values.max())


def figure(record: Record) -> "Figure":
    from matplotlib.figure import Figure

    from assets.report.pictures import draw_line

    picture, (equity, fallen) = Figure(figsize=(8, 5), layout="constrained"), lines(record)
    top, bottom = picture.subplots(2, sharex=True, height_ratios=(2, 1))
    for axes, drawn, label in ((top, equity, "Equity, dollars"), (bottom, fallen, "Drawdown, %")):
        for line in drawn:
            draw_line(axes, line)
        axes.set_ylabel(label)
        axes.spines[["top", "right"]].set_visible(False)
    top.set_yscale("log" if needs_log_scale(equity) else "linear")
    marks = "SIMULATED DATA: " * record.is_simulated + "PEEKING: " * bool(record.peeks)
    top.set_title(marks + title(record), loc="left", parse_math=False)
    top.legend(frameon=False)
    return picture


def title(record: Record) -> str:
    return f"Backtest of {record.name}"


def text(record: Record) -> str:
    return _text(*_of_backtest(record))


def notebook_html(record: Record) -> str:
    png = BytesIO()
    figure(record).savefig(png, format="png", dpi=90)
    image = (
        f'<img alt="Equity and drawdown" src="data:image/png;base64,{b64encode(png.getvalue()).decode()}">'
    )
    return _html(*_of_backtest(record), image)


def grid_text(search: "Search") -> str:
    return _text(*_of_grid(search))


def grid_html(search: "Search") -> str:
    return _html(*_of_grid(search))


def _of_backtest(record: Record) -> tuple[list[str], list[Grid]]:
    opening = [SIMULATED_NOTICE * record.is_simulated, f"{title(record)}. {record.terms}", verdict(record)]
    return [*opening, *record.notes], [summary_table(record), *detail_tables(record), *next_tables(record)]


def _of_grid(search: "Search") -> tuple[list[str], list[Grid]]:
    best, results = search.best, search.results
    top = results.sort("is_ruined", -pl.col("sharpe"), nulls_last=True, maintain_order=True).head(_BEST_SHOWN)
    columns = {
        **{name: list(map(str, top[name])) for name in search.parameters},
        "Sharpe ratio": map(fixed, top["sharpe"]),
        "Its error": map(fixed, top["sharpe_se"]),
        "Deflated": map(fixed, top["deflated_sharpe"]),
        "Return a year": map(_percent, top["annual_return"]),
        "Drawdown": map(_percent, top["max_drawdown"]),
    }
    ruined = int(results["is_ruined"].sum())
    said = [
        SIMULATED_NOTICE * best.is_simulated,
        f"{counted(len(search), 'variant')} of {best.name}{f', {ruined:,} of them ruined' * bool(ruined)}.",
        f"The best, with hindsight: {best.terms} {verdict(best)}",
        *best.notes,
    ]
    if math.isfinite(search.deflated_confidence):
        is_clear = search.deflated_sharpe > _ERRORS * best.sharpe_se
        said.append(
            f"Deflated for the tries, its Sharpe ratio is {fixed(search.deflated_sharpe)}, "
            f"which {'is over two errors above zero' if is_clear else 'may be luck'}."
        )
    if math.isfinite(p_value := search.superior_ability()):
        finding = "some variant beats" if p_value < _LEVEL else "no variant clearly beats"
        said.append(f"By Hansen's test of superior ability, {finding} always selling (p = {p_value:.2f}).")
    try:
        said.append(f"Chosen each year from the past alone: {verdict(search.walk_forward())}")
    except UsageError:
        said.append("The record is too short to choose a variant from its first three years.")
    return said, [grid(columns, "The highest Sharpe ratios")]


def _text(paragraphs: Iterable[str], tables: Iterable[Grid]) -> str:
    return "\n\n".join(
        [*(textwrap.fill(words, _WIDTH) for words in paragraphs if words), *map(as_text, tables)]
    )


def _html(paragraphs: Iterable[str], tables: Iterable[Grid], image: str = "") -> str:
    # Jupyter would read what lies between two dollar signs as mathematics.
    body = [*(f"<p>{escape(words)}</p>" for words in paragraphs if words), image, *map(as_html, tables)]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(body).replace("$", "<span>$</span>")}</div>'
