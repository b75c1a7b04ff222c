"""The page of the saved rules, and the same for one backtest as a file of its own."""

import re
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

import polars as pl

from assets.backtests.record import Record
from assets.backtests.saved import NEXT, NOTES, PREFIX, RIVAL_RETURN
from assets.connection import sql_name
from assets.report import backtests
from assets.report.blocks import Block, Fold, Missing, Note, Page, Section
from assets.report.charts import chart
from assets.report.html import render
from assets.report.source import Source

_SAVED = f"""
    select table_name[{len(PREFIX) + 1}:-{len(NOTES) + 1}] as name, if(is_out_of_date, reason, null) as fault
    from meta.models
    where starts_with(table_name, '{PREFIX}') and ends_with(table_name, '{NOTES}')
        and starts_with(source, 'rules')
    order by name
"""
_HOLDINGS = {"rule": pl.String, "trade_date": pl.Date, "instrument": pl.String}
_HOLDINGS |= {"contracts": pl.Float64, "change": pl.Float64, "status": pl.String, "equity": pl.Float64}


class _Saved(Record):
    def __init__(self, source: Source, name: str) -> None:
        self.name, self.is_simulated = name, source.is_simulated
        self.daily = source.rows(f"from {_table(name)} where trade_date <= $until order by trade_date")
        self.rival_returns, self.next = self.daily[RIVAL_RETURN].to_numpy(), _next(source, name)
        self.terms, *self.notes = source.rows(f"from {_table(name + NOTES)} order by position")["note"]


def next_holdings(source: Source) -> pl.DataFrame:
    """What each saved rule holds next. One that failed has a row with only its `status`."""
    parts = [
        pl.DataFrame({"rule": name, "status": fault})
        if fault
        else _next(source, name).with_columns(
            rule=pl.lit(name), equity=pl.lit(_last_equity(source, name), pl.Float64)
        )
        for name, fault in source.rows(_SAVED).rows()
    ]
    return pl.concat([pl.DataFrame(schema=_HOLDINGS), *parts], how="diagonal")


def rules_page(source: Source) -> Page:
    sections = []
    for name, fault in source.rows(_SAVED).rows():
        if fault:
            sections.append(Section(name, "", [Missing(f"The rule failed, so it is not shown: {fault}")]))
        elif (record := _Saved(source, name)).daily.is_empty():
            sections.append(Section(name, "", [Missing(" ".join(["It has no record yet.", *record.notes]))]))
        else:
            details = Fold("By year, in the crashes, and the worst days", backtests.detail_tables(record))
            blocks = [*backtests.next_tables(record), *_overview(record), details]
            sections.append(Section(name, f"{record.terms} {backtests.verdict(record)}", blocks))
    lead = (
        "What each rule in the home's folder rules would have made, and what it holds next. The years before "
        "a rule was written were known to its author, which flatters its record."
    )
    how = Missing("No rule is saved. Try vixhouse backtest contango --save, and then vixhouse build.")
    return Page("rules", "Rules", "Saved rules", lead, sections, [] if sections else [how])


def write_page(record: Record, path: Path) -> Path:
    sections = [
        Section(
            "The record", backtests.verdict(record), [*_overview(record), *backtests.next_tables(record)]
        ),
        Section("In detail", "", backtests.detail_tables(record)),
    ]
    page = Page("backtest", "Backtest", backtests.title(record), record.terms, sections)
    warnings = [note for note in record.notes if note.startswith(("PEEKING", "RUINED"))]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(_standing_alone(render(page, [], record.is_simulated, warnings)).encode())
    return path


def _overview(record: Record) -> list[Block]:
    equity, fallen = backtests.lines(record)
    scale = {"type": "log" if backtests.needs_log_scale(equity) else "linear"}
    return [
        *map(Note, record.notes),
        chart("Equity", equity, "", "Dollars", yaxis=scale),
        chart("Drawdown", fallen, "", "Percent"),
        backtests.summary_table(record),
    ]


def _table(name: str) -> str:
    return ".".join(map(sql_name, (PREFIX + name).split(".")))


def _next(source: Source, name: str) -> pl.DataFrame:
    """Nothing on a page of a past day."""
    last = f"(select max(trade_date) from {_table(name)})"
    return source.rows(f"from {_table(name + NEXT)} where {last} <= $until order by instrument")


def _last_equity(source: Source, name: str) -> float | None:
    return source.rows(f"select arg_max(equity, trade_date) from {_table(name)}").item()


def _standing_alone(html: str) -> str:
    """With the style sheet and the scripts inside it. The page's policy allows each script by its hash."""
    static, linked = Path(__file__).parent / "static", r'<script defer src="([^"]+)"></script>'
    folders = {"plotly.min.js": files("plotly") / "package_data"}
    scripts = [(folders.get(name, static) / name).read_text("utf-8") for name in re.findall(linked, html)]
    hashes = " ".join(
        f"'sha256-{b64encode(sha256(script.encode()).digest()).decode()}'" for script in scripts
    )
    html = re.sub(linked, "", html).replace("script-src 'self' file:", f"script-src {hashes}", 1)
    html = re.sub(
        r'<link rel="stylesheet" href="([^"]+)">',
        lambda link: f"<style>{(static / link[1]).read_text('utf-8')}</style>",
        html,
    )
    before, _, after = html.rpartition("</body>")
    return f"{before}{''.join(f'<script>{script}</script>' for script in scripts)}</body>{after}"
