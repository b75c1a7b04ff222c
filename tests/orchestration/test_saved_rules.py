from datetime import date

import pytest

import vixhouse
from assets.report.rules_page import next_holdings, rules_page
from assets.report.source import open_source
from orchestration.backtesting import backtest
from orchestration.loader.catalog import load_catalog
from tests.homes import build, query
from tests.made_up import MARCH, futures_file, write

CURVE = "{{ ref('term_structure_daily') }}"
MODELS = {
    "honest.sql": "select * from {{ ref('futures_daily') }} where contract_rank = 1",
    "renamed.sql": "select trade_date, realized_settlement as level from {{ ref('honest') }}",
    "tomorrow.sql": f"select trade_date, lead(f1) over (order by trade_date) as level from {CURVE}",
    "scaled.py": """
import polars as pl
from vixhouse.models import Model, Table, columns, number

TABLE = Table("scaled", "A day.", ("trade_date",), (columns.TRADE_DATE, number("level", "A level.")))
NAME, LEVEL = "marts.term_structure_daily", pl.col("f1") / pl.col("f1").mean()
MODEL = Model((TABLE,), (NAME,), lambda inputs: inputs[NAME].with_columns(level=LEVEL))
""",
}
SIZED_BY = "select trade_date, 'M1' as instrument, coalesce({}, 0) as weight from {}"
RULES = {
    "Short March.sql": "{{ config(cost=0.1) }} select trade_date, expiry_date as instrument, -1 as contracts "
    f"from marts.futures_daily where expiry_date = '{MARCH}'",
    "on_a_model.sql": SIZED_BY.format("settle / 100", "{{ ref('honest') }}"),
    "not_yet.sql": SIZED_BY.format("f1", f"{CURVE} where f1 > 80"),
    "ahead.sql": SIZED_BY.format("level / 100", "custom.tomorrow"),
    "misspelt.sql": "{{ config(costs=1) }} select 1",
    "insists.sql": "{{ config(allow_peeking=true) }} select 1",
}


def test_each_build_extends_a_saved_rule_and_one_that_fails_stands_alone(small_home, tmp_path):
    for folder, files in ((small_home.models, MODELS), (small_home.rules, RULES)):
        for name, text in files.items():
            write(folder / name, text)
    # The February contract's final settlement arrives, and with it a realized value.
    build(small_home, futures_file(tmp_path, date(2024, 2, 14), 15, last=date(2024, 2, 14)))
    failed = dict(query(small_home, "select table_name, reason from meta.models where is_out_of_date").rows())
    assert "ahead.sql: the rule uses later data" in failed["custom.rule_ahead"]
    assert "Did you mean cost?" in failed["custom.rule_misspelt"]
    assert "cannot be allowed to peek" in failed["custom.rule_insists"]
    assert len(failed) == 9

    saved, direct = (
        query(small_home, "from custom.rule_short_march"),
        backtest(small_home, small_home.rules / "Short March.sql", {}),
    )
    assert saved.select(direct.daily.columns).equals(direct.daily)
    assert saved["cost"].max() == 100
    assert saved["trade_date"].max() == date(2024, 2, 14)
    with open_source(small_home) as source:
        holdings, page = next_holdings(source), rules_page(source)
    assert holdings.filter(rule="short_march").row(0)[1:] == (date(2024, 2, 15), str(MARCH), 0, 1, "no price")
    assert "later data" in holdings.filter(rule="ahead")["status"].item()
    assert [section.title for section in page.sections if section.lead] == ["on_a_model", "short_march"]

    house = vixhouse.open(small_home.path)
    for model, message in {"renamed": "reads realized_settlement", "scaled": "uses later data"}.items():
        with pytest.raises(vixhouse.UserError, match=message):
            house.backtest(SIZED_BY.format("level / 100", f"custom.{model}"))
    write(small_home.models / "tomorrow.sql", f"select trade_date, f1 as level from {CURVE}")
    with pytest.raises(vixhouse.UserError, match="has changed since the last vixhouse build"):
        house.backtest("ahead")
    (small_home.models / "tomorrow.sql").unlink()
    with pytest.raises(vixhouse.UserError, match=r"custom\.tomorrow is gone"):
        house.backtest("ahead")


def test_two_rules_cannot_make_one_table(home):
    for name in ("a.sql", "a_next.sql", "notes.txt"):
        write(home.rules / name, "select 1")
    custom = load_catalog(home).custom
    assert list(custom.models) == ["custom.rule_a"]
    assert "makes custom.rule_a_next too" in custom.faults[home.rules / "a_next.sql"].cause
    assert "is a .sql file" in custom.faults[home.rules / "notes.txt"].cause
    assert not custom.broken.keys() & {table.name for table in custom.models["custom.rule_a"].tables}
