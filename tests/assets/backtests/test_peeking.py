import pytest

from assets.backtests.queries import Query, Step, empty_database
from assets.errors import UserError
from orchestration.backtesting import backtest
from tests.assets.backtests.market import DAYS, rule

FRONT = "(select * from marts.futures_daily where contract_rank = 1)"
VIX = "(select trade_date, value as vix from staging.series where series = 'VIX')"
IN_ORDER = "over (order by trade_date)"


def short_if(condition, rows=VIX):
    return f"select trade_date, 'M1' as instrument, if({condition}, -1, 0) as contracts from {rows}"


@pytest.mark.parametrize(
    "sql",
    [
        short_if("settle > realized_settlement", FRONT),
        short_if('settle > "REALIZED_SETTLEMENT"', FRONT),
        short_if("settle > f", f"{FRONT} as front (trade_date, b, settle, d, e, f)"),
        short_if("settle > columns('_settlement$')", FRONT),
        short_if("settle > struct_extract(front, 'realized' || '_settlement')", f"{FRONT} as front"),
        short_if(
            "settle > x",
            "(select * rename (realized_settlement as x) from {{ ref('futures_daily') }}) "
            "where contract_rank = 1",
        ),
        short_if("coalesce(realized_settlement, 1) > 0", FRONT),
    ],
)
def test_a_realized_column_is_refused_however_it_is_reached(published, sql):
    with pytest.raises(UserError, match="reads realized_settlement"):
        backtest(published, sql, {})


@pytest.mark.parametrize(
    "sql",
    [
        short_if(f"lead(vix) {IN_ORDER} < vix"),
        short_if(f"lag(vix, -1) {IN_ORDER} < vix"),
        short_if("vix > avg(vix) over ()"),
        short_if(f"vix > (select median(vix) from {VIX})"),
        short_if("vix > avg(vix) over (partition by date_trunc('month', trade_date))"),
        short_if("vix > avg(vix) over (order by trade_date rows between 5 preceding and 5 following)"),
        short_if("vix > (select estimate from studies.premium)"),
        short_if(f"not coalesce(lead(vix) {IN_ORDER} > vix + 3.5, false)"),
        short_if("net > 0", f"{VIX} asof join marts.positions_weekly on trade_date >= report_date"),
        short_if("net > 0", f"{VIX} asof join staging.positions on trade_date >= report_date"),
        short_if(
            f"vix < (select min(later.vix) from {VIX} later where later.trade_date > now.trade_date)",
            f"{VIX} now",
        ),
        # An honest rule that turns often, and sits out the worst days alone.
        f"""with ahead as (
            select *, lead(settle) over (partition by expiry_date order by trade_date) / settle as rise
            from marts.futures_daily
        )
        {short_if("settle % 1 < 0.9 and coalesce(rise, 0) < 1.08", "ahead")} where contract_rank = 1""",
        "select trade_date, 'M1' as instrument, ratio_adjusted as contracts from marts.continuous_futures()",
    ],
)
def test_later_rows_are_refused(published, sql):
    with pytest.raises(UserError, match=r"uses later data.*cut at 202.*allow_peeking"):
        backtest(published, sql, {})


@pytest.mark.parametrize(
    "sql",
    [
        short_if("settle > 20", FRONT),
        f"with front as materialized (select distinct * from {FRONT}) {short_if('settle > 20', 'front')};",
        f"select *, 'M1' as instrument, -1 as contracts from {FRONT} -- not realized_settlement",
        short_if("settle > 20", f"(select * exclude (realized_settlement) from {FRONT})"),
        short_if(
            "realized_settlement > 20",
            f"(select trade_date, lag(settle) {IN_ORDER} as realized_settlement from {FRONT})",
        ),
        short_if(f"vix > avg(vix) {IN_ORDER}"),
        f"from {VIX} select trade_date, 'M2' instrument, ifnull(0.1 / stddev(vix) {IN_ORDER}, 0) as weight",
        short_if("net > 0", f"{VIX} asof join marts.positions_weekly on trade_date >= known_on"),
        short_if("net > 0", f"{VIX} asof join staging.positions on trade_date >= report_date + 3"),
        short_if(f"month(lead(trade_date) {IN_ORDER}) != month(trade_date)", "staging.trading_days"),
        short_if(
            "settle < lead(settle) over (partition by trade_date order by expiry_date)",
            "marts.futures_daily qualify contract_rank = 1",
        ),
        short_if(f"ratio_adjusted < lag(ratio_adjusted) {IN_ORDER}", "marts.continuous_futures()"),
    ],
)
def test_an_honest_rule_runs(published, sql):
    result = backtest(published, sql, {})
    assert result.peeks is None
    assert result.trades.height > 10


def test_a_user_who_insists_is_told_in_every_view(published, tmp_path):
    result = backtest(published, short_if("settle > realized_settlement", FRONT), {"allow_peeking": True})
    assert "realized_settlement" in result.peeks
    assert "PEEKING" in repr(result)
    assert "PEEKING" in result.plot().axes[0].get_title("left")
    assert 'role="note">PEEKING' in result.write_page(tmp_path / "page.html").read_text("utf-8")


def test_a_rule_that_draws_on_chance_cannot_be_checked(published):
    with pytest.raises(UserError, match="draws on chance"):
        backtest(published, short_if("random() < 0.5"), {})


def test_what_was_not_checked_is_said(published, tmp_path):
    rows = rule(DAYS[:5], contracts=1)
    rows.write_csv(tmp_path / "rows.csv")
    assert "not checked" in backtest(published, rows, {}).notes[-1]
    assert "not checked" in backtest(published, f"from '{tmp_path / 'rows.csv'}' limit 9", {}).notes[-1]
    assert "15 minutes" in backtest(published, rows, {"lag": 0}).notes[0]
    with pytest.raises(UserError, match="carries realized_premium"):
        backtest(published, rows.with_columns(realized_premium=1), {})


def test_a_users_table_whose_days_cannot_be_cut_is_named():
    columns = {"seed": "current_date as day", "sizes": "1", "dated": "current_date as trade_date"}
    columns["model"] = columns["seed"]
    sources = {f"custom.{name}": f"(select {column})" for name, column in columns.items()}
    query = Query(empty_database(False), "select 1", sources, [Step([], ["custom.model"], dict)])
    assert query.uncut_tables() == ["custom.seed"]
