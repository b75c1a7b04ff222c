import json
from datetime import date

import duckdb
import polars as pl
import pytest

from assets.home import Home
from orchestration.cli import main
from orchestration.loader.registry import all_tables
from tests.assets.marts.ou_market import LAST_DAY, ou_market, with_marts

OWN = "--upper-bound 22 --days 73"


@pytest.fixture(scope="module")
def marts():
    tables = with_marts(ou_market())
    return {
        name: tables[f"marts.{name}_daily"]
        for name in ("upper_bounds", "fair_value", "verdicts", "convexity")
    }


def publish(folder, marts, is_simulated=True):
    with duckdb.connect(Home(folder).database) as connection:
        connection.execute("CREATE SCHEMA marts; CREATE SCHEMA meta; CREATE SCHEMA studies")
        warehouse = "CREATE TABLE meta.warehouse AS SELECT ? AS is_simulated, localtimestamp AS published_at"
        connection.execute(warehouse, [is_simulated])
        empty = {
            name: all_tables()[name].empty()
            for name in ("marts.futures_daily", "marts.gap_parts_daily", "studies.track_record")
        }
        for name, frame in (empty | {f"marts.{name}_daily": rows for name, rows in marts.items()}).items():
            connection.from_arrow(frame.to_arrow()).create(name)


@pytest.fixture
def call(tmp_path, capsys):
    def run(flags, *more):
        try:
            status = main(["fair-value", "--home", str(tmp_path), *flags.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        return status, printed.err if status else printed.out

    return run


@pytest.fixture
def sheet(call):
    def run(flags, *more):
        status, text = call(f"--format json {flags}", *more)
        assert status == 0, text
        return json.loads(text)

    return run


def test_the_papers_example_needs_no_warehouse(call, tmp_path):
    status, text = call("--upper-bound 22 --days 60.83333 --kappa 5.03 --sigma 20.5")
    assert (status, list(tmp_path.iterdir())) == (0, [])
    assert "21.2141" in text
    assert "66.07%" in text
    assert "SIMULATED" not in text


@pytest.mark.parametrize(
    ("flags", "value"),
    [
        ("--volvol 1", 19.906423),
        ("--volvol 100%", 19.906423),
        ("--volvol 0", 22),
        ("--normal-volvol 20", 404**0.5),
        ("--kappa 0 --sigma 20", 404**0.5),
        ("--normal-volvol 22 --approximate", 19.906423),
    ],
)
def test_each_way_to_give_the_volvol(sheet, flags, value):
    assert sheet(f"{OWN} {flags}")["estimates"][0]["fair_value"] == pytest.approx(value)


@pytest.mark.parametrize(
    ("flags", "is_doubted"),
    [("--normal-volvol 0.66", True), ("--kappa 5 --sigma 0.9", True), ("--kappa 1 --sigma 20", False)],
)
def test_a_decimal_in_place_of_points_is_doubted(capsys, flags, is_doubted):
    assert main(["fair-value", *f"{OWN} {flags}".split()]) == 0
    assert ("looks like a decimal" in capsys.readouterr().err) == is_doubted


def test_implied_volvol_and_a_broken_bound(sheet, call):
    assert sheet(f"{OWN} --price 19.906423")["implied_volvol"] == pytest.approx(1)
    assert sheet(f"{OWN} --price 23")["violates_upper_bound"] is True
    assert "above the bound" in call(f"{OWN} --price 23")[1]


def test_at_expiry_the_fair_value_is_the_bound(sheet):
    (estimate,) = sheet("--upper-bound 22 --days 0 --kappa 5 --sigma 20 --variance-kappa 7")["estimates"]
    assert (estimate["fair_value"], estimate["lower_bound"]) == (22, 22)


def test_a_curve_by_each_rule(sheet):
    curve = "--curve 50:20,22:10 --date 2024-01-01 --expiry 2024-01-21"
    assert sheet(curve)["upper_bound"] == pytest.approx((18_000 / 30) ** 0.5)
    by_rule = sheet(f"{curve} --rule jump")
    assert (by_rule["upper_bound"], by_rule["rule_regime"]) == (
        pytest.approx((17_800 / 28) ** 0.5),
        "four_week",
    )


@pytest.mark.parametrize(
    "content",
    [
        b"days,volatility\n22,10\n50,20\n",
        b"\xef\xbb\xbf Variance ;note;DAYS\r\n0,01;a;22\r\n\r\n0,04;b;50\r\n;;\r\n",
        "days\tvolatility\n22\t10\n50\t20".encode("utf-16"),
    ],
)
def test_a_curve_file_in_any_spelling(sheet, tmp_path, content):
    (tmp_path / "curve.csv").write_bytes(content)
    assert sheet("--days 20 --curve-file", tmp_path / "curve.csv")["upper_bound"] == pytest.approx(600**0.5)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "needs a header"),
        (b"days,vol\n50,20", "'days, vol'"),
        (b"days,variance\n50,400", "line 2: '400' is not a decimal variance"),
        (b"days,volatility\n22,10\n50,20,5", "line 3: 3 cells"),
        (b"1" * 200_000, "too large"),
    ],
    ids=range(5),
)
def test_a_bad_curve_file_is_refused_by_name(call, tmp_path, content, reason):
    (tmp_path / "curve.csv").write_bytes(content)
    status, text = call("--days 20 --curve-file", tmp_path / "curve.csv")
    assert (status, "curve.csv" in text, reason in text) == (2, True, True)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (OWN, "nothing to work out"),
        (f"{OWN} --volvol 66", "such as 66%"),
        (f"{OWN} --volvol nan", "'nan' is not"),
        (f"{OWN} --volvol 1 --normal-volvol 20", "not allowed with"),
        (f"{OWN} --volvol 1 --approximate", "nothing to convert"),
        (f"{OWN} --volvol 1 --rule jump", "does not go with"),
        (f"{OWN} --kappa 5", "go together"),
        (f"{OWN} --normal-volvol 50", "see --approximate"),
        (f"{OWN} --price 20 --expiry 2024-01-17", "either --days"),
        ("--upper-bound 0.22 --days 30 --volvol 1", "index points"),
        ("--upper-bound 22 --days -1 --volvol 1", "calendar days"),
        ("--days 30 --volvol 1", "--days goes with"),
        ("--date 2024-02-01 --expiry 2024-01-17", "is before"),
        ("--date 01/02/2024", "not a date"),
        ("--days 30 --curve 22:18,50:19", "must reach 60"),
        ("--days 10 --curve 22:40,50:19", "total variance falls"),
        ("--days 10 --curve 50:19,50:20", "all different"),
        ("--days 10 --curve 50", "DAYS:POINTS"),
        ("--days 10 --curve-file absent.csv", "absent.csv: No such file"),
    ],
)
def test_nonsense_is_refused(call, flags, reason):
    status, text = call(flags)
    assert status == 2
    assert reason in text


@pytest.mark.parametrize("is_simulated", [True, False])
def test_the_default_is_the_marts_front_contract_on_the_last_day(sheet, call, tmp_path, marts, is_simulated):
    publish(tmp_path, marts, is_simulated)
    found = sheet("")
    assert (found["trade_date"], found["expiry_date"]) == (str(LAST_DAY), "2018-07-18")
    rows = marts["fair_value"].filter(trade_date=LAST_DAY, expiry_date=date(2018, 7, 18))
    for estimate, row in zip(found["estimates"], rows.iter_rows(named=True), strict=True):
        assert estimate == pytest.approx({name: row[name] for name in estimate})
    assert found["is_simulated"] == ("SIMULATED" in call("")[1]) == is_simulated


def test_the_default_day_is_the_last_with_a_bound(sheet, tmp_path, marts):
    stalled = pl.when(pl.col("trade_date") <= date(2018, 6, 1)).then("upper_bound")
    publish(tmp_path, marts | {"upper_bounds": marts["upper_bounds"].with_columns(stalled)})
    assert sheet("")["trade_date"] == "2018-06-01"
    assert sheet("--expiry 2018-01-17")["trade_date"] == "2018-01-16"


def test_own_volvol_and_price_on_the_warehouses_bound(sheet, tmp_path, marts):
    publish(tmp_path, marts)
    found = sheet("--date 2017-03-01 --volvol 0 --price 10")
    (estimate,) = found["estimates"]
    assert found["upper_bound_source"] == "indices"
    assert estimate["mispricing"] == pytest.approx(10 - found["upper_bound"])


def test_a_price_is_judged_on_a_day_that_has_no_settlement_yet(sheet, call, tmp_path, marts):
    unsettled = pl.when(pl.col("trade_date") < LAST_DAY).then("future")
    priced = {"model_free_future": 20.0, "model_free_future_se": 0.1, "usual_gap": 0.5}
    marts = {name: rows.with_columns(unsettled) for name, rows in marts.items()}
    publish(tmp_path, marts | {"verdicts": marts["verdicts"].with_columns(**priced)})
    assert sheet("")["trade_date"] == "2018-06-28"
    assert "give a price with --price" in call(f"--date {LAST_DAY}")[1]
    for price, sides in {20.19: ("in line", "below"), 20.4: ("above", "in line")}.items():
        found = sheet(f"--price {price}")
        assert (found["trade_date"], found["upper_bound_method"]) == (str(LAST_DAY), "surface")
        assert (found["model_free"]["verdict"], found["model_free"]["verdict_against_usual"]) == sides
    for excess, violates in {0.19: False, 0.21: True}.items():
        assert sheet(f"--price {found['upper_bound'] + excess}")["violates_upper_bound"] is violates


def test_the_score_leads_and_follows_your_price(sheet, call, tmp_path, marts):
    publish(tmp_path, marts, is_simulated=False)
    score = sheet("")["score"]
    row = marts["verdicts"].filter(trade_date=LAST_DAY, contract_rank=1).row(0, named=True)
    assert score == pytest.approx({name: row[name] for name in score})
    assert call("--price 90")[1].startswith(
        "Against its upper bound from SPX options, this future is dearer than on all of"
    )
    assert "cheaper than on all of" in call("--price 9")[1]
    assert "There is no gap score. It needs a monthly contract, and 100 days" in call("--date 2017-03-01")[1]


def test_a_price_above_its_value_is_told_of_holidays(call, tmp_path, marts):
    priced = {"model_free_future": 20.0, "model_free_future_se": 0.1, "method": pl.lit("surface")}
    publish(tmp_path, marts | {"verdicts": marts["verdicts"].with_columns(**priced)})
    # Christmas, New Year's Day and Martin Luther King Day follow December's expiry, and none October's.
    cases = {("2017-12-01", 21): True, ("2017-12-01", 20): False, ("2017-10-02", 21): False}
    for (day, price), is_told in cases.items():
        assert ("holidays" in call(f"--date {day} --price {price}")[1]) == is_told


def test_a_copied_settlement_is_named_as_the_reason_for_no_future(call, sheet, tmp_path, marts):
    unsettled = {name: rows.with_columns(future=pl.lit(None, pl.Float64)) for name, rows in marts.items()}
    copied = marts["verdicts"].select("trade_date", "expiry_date", reported_settle=19.5, is_copied=True)
    publish(tmp_path, unsettled | {"futures": copied.with_columns(is_suspect=False)})
    assert "its settlement of 19.5 is an untraded copy" in call("")[1]
    assert sheet("--price 20")["why_no_future"] is None


@pytest.mark.parametrize(("bound_status", "violates"), [("ok", True), ("doubtful input: VIX", None)])
def test_a_doubtful_input_gets_no_verdict(sheet, call, tmp_path, marts, bound_status, violates):
    doubted = marts["verdicts"].with_columns(status=pl.lit("doubtful input: VIX"), model_free_future=20.0)
    bounds = marts["upper_bounds"].with_columns(status=pl.lit(bound_status))
    publish(tmp_path, marts | {"verdicts": doubted, "upper_bounds": bounds})
    found = sheet("--price 90")
    assert (found["violates_upper_bound"], {e["verdict"] for e in found["estimates"]}) == (violates, {None})
    assert "doubtful input: VIX" in call("--price 90")[1]


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--date 2018-06-23", "2018-06-21, 2018-06-22, 2018-06-25"),
        ("--expiry 2018-07-17", "no contract expires on 2018-07-17"),
        ("--expiry 2018-06-20 --date 2018-06-20", "nearest days are 2018-06-15, 2018-06-18, 2018-06-19"),
        ("--expiry 2017-07-19 --date 2017-03-01", "has no upper bound on 2017-03-01"),
        ("--rule smooth", "closing SPX chain"),
    ],
)
def test_what_the_warehouse_lacks_is_explained(call, tmp_path, marts, flags, reason):
    publish(tmp_path, marts)
    status, text = call(flags)
    assert status == 1
    assert reason in text


def test_no_warehouse_and_an_empty_one(call, tmp_path, marts):
    assert "nothing is published" in call("")[1]
    publish(tmp_path, {name: frame.clear() for name, frame in marts.items()})
    assert "holds no VIX futures" in call("")[1]
