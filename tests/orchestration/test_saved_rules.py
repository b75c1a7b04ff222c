from datetime import date, timedelta

import polars as pl
import pytest

from assets.errors import UserError
from assets.model import Inputs
from assets.report.rules_page import next_holdings, rules_page
from assets.report.source import open_source
from orchestration.backtesting import backtest
from orchestration.loader.catalog import load_catalog
from tests.assets.backtests.market import DAYS, publish, tables
from tests.homes import build, query
from tests.made_up import LAST_DAY, MARCH, index_file, write

TOMORROW = "select trade_date, lead(level) over (order by trade_date) as level from {{ ref('front') }}"
SCORED = "marts.verdicts_daily where gap_score > 9"
MODELS = {
    "front.sql": """select trade_date, settle as level, realized_settlement as final
        from {{ ref('futures_daily') }} where contract_rank = 1""",
    "tomorrow.sql": TOMORROW,
    "scaled.py": """
import polars as pl
from vixhouse.models import Model, Table, columns, number

TABLE = Table("scaled", "A day.", ("trade_date",), (columns.TRADE_DATE, number("level", "A level.")))
LEVEL = pl.col("level") / pl.col("level").mean()
MODEL = Model((TABLE,), ("front",), lambda inputs: inputs["front"].with_columns(LEVEL))
""",
}
SIZED_BY = "select trade_date, 'M1' as instrument, coalesce({} / -100, 0) as weight from {}"
RULES = {
    "Short March.sql": "{{ config(cost=0.1) }} select trade_date, expiry_date as instrument, -1 as contracts "
    f"from marts.futures_daily where expiry_date = '{MARCH}'",
    "on_a_model.sql": SIZED_BY.format("level", "{{ ref('front') }}"),
    "not_yet.sql": SIZED_BY.format("f1", "marts.term_structure_weekly where f1 > 80"),
    "ahead.sql": SIZED_BY.format("level", "custom.tomorrow"),
    "misspelt.sql": "{{ config(costs=1) }} select 1",
    "insists.sql": "{{ config(allow_peeking=true) }} select 1",
}


def write_files(home):
    for folder, files in ((home.models, MODELS), (home.rules, RULES)):
        for name, text in files.items():
            write(folder / name, text)


def test_a_build_makes_each_rules_record_and_one_that_fails_stands_alone(small_home):
    write_files(small_home)
    build(small_home)
    failed = dict(query(small_home, "select table_name, reason from meta.models where is_out_of_date").rows())
    assert "ahead.sql: the rule uses later data" in failed["custom.rule_ahead"]
    assert "Did you mean cost?" in failed["custom.rule_misspelt"]
    assert "cannot be allowed to peek" in failed["custom.rule_insists"]
    assert len(failed) == 9

    saved = query(small_home, "from custom.rule_short_march")
    direct = backtest(small_home, small_home.rules / "Short March.sql", {}).daily
    assert saved.select(direct.columns).equals(direct)
    assert saved["cost"].max() == 100
    assert backtest(small_home, SIZED_BY.format("f1", "marts.term_structure_weekly"), {}).trades.height == 4
    with open_source(small_home) as source:
        holdings, page = next_holdings(source), rules_page(source)
    *held, equity = holdings.filter(rule="short_march").row(0)[1:]
    assert held == [date(2024, 2, 7), str(MARCH), -1, 0, "ok"]
    assert equity == direct["equity"][-1] != direct["equity"][0]
    assert f"last equity of ${equity:,.0f}." in str(page)
    assert "later data" in holdings.filter(rule="ahead")["status"].item()
    assert [section.title for section in page.sections if section.lead] == ["on_a_model", "short_march"]


def test_a_rule_that_closes_for_want_of_the_last_days_index_says_so(small_home, tmp_path):
    sql = "select trade_date, 'M1' as instrument, -1 as contracts from staging.series where series = '{}'"
    for name in ("VIX", "VIX3M"):
        write(small_home.rules / f"{name}.sql", sql.format(name))
    build(small_home, index_file(tmp_path, "VIX3M", 18, last=LAST_DAY - timedelta(days=1)))
    warning = f"the signal may be missing: {LAST_DAY} has no close of VIX3M"
    with open_source(small_home) as source:
        holdings = next_holdings(source).select("rule", "contracts", "status")
    assert holdings.rows() == [("vix", -1, "ok"), ("vix3m", 0, warning)]
    assert warning in str(backtest(small_home, sql.format("VIX3M"), {}))
    on_the_score = f"{sql.format('VIX')} and trade_date not in (select trade_date from {SCORED})"
    assert warning in str(backtest(small_home, on_the_score, {}))


def built(home, frames, names):
    models = load_catalog(home).custom.models
    for model in (models[f"custom.{name}"] for name in names):
        frames = frames | model.run(Inputs({name: frames[name] for name in model.inputs}))
    return frames


@pytest.mark.slow
def test_later_data_extends_a_record_and_changes_none_of_it(home):
    write_files(home)
    whole = tables(days=DAYS[:90])
    cut = {name: rows.filter(pl.col("trade_date") <= DAYS[60]) for name, rows in whole.items()}
    early, late = (built(home, frames, ["front", "rule_on_a_model"]) for frames in (cut, whole))
    one, other = (frames["custom.rule_on_a_model"]["equity"].to_list() for frames in (early, late))
    assert (len(one), len(other)) == (61, 90)
    assert one == pytest.approx(other[:61])


@pytest.mark.slow
def test_a_users_model_or_macro_hides_no_peek(home):
    write_files(home)
    write(home.macros / "end.sql", "{% macro final() %} realized_settlement {% endmacro %}")
    publish(home, built(home, tables(days=DAYS[:90]), ["front", "tomorrow", "scaled"]))
    assert backtest(home, SIZED_BY.format("level", "custom.front"), {}).peeks is None

    def refused(message, *size):
        with pytest.raises(UserError, match=message):
            backtest(home, SIZED_BY.format(*size), {})

    refused("reads realized_settlement", "final", "custom.front")
    refused("reads realized_settlement", "{{ final() }}", "marts.futures_daily")
    refused("uses later data", "level", "custom.scaled")
    write(home.models / "tomorrow.sql", TOMORROW.replace("lead", "lag"))
    refused("has changed since the last vixhouse build", "level", "custom.tomorrow")
    (home.models / "tomorrow.sql").unlink()
    refused("custom.tomorrow is gone", "level", "custom.tomorrow")


def test_two_rules_cannot_make_one_table(home):
    for name in ("a.sql", "a_next.sql", "notes.txt"):
        write(home.rules / name, "select 1")
    custom = load_catalog(home).custom
    assert list(custom.models) == ["custom.rule_a"]
    assert "makes custom.rule_a_next too" in custom.faults[home.rules / "a_next.sql"].cause
    assert "is a .sql file" in custom.faults[home.rules / "notes.txt"].cause
    assert not custom.broken.keys() & {table.name for table in custom.models["custom.rule_a"].tables}
