from datetime import date

import polars as pl

from assets.marts.futures.positions import MODEL
from assets.model import Inputs
from assets.report._positions import positions_page
from assets.report.source import open_source
from orchestration.loader.registry import all_tables
from tests.assets.report.made_up import published_home


def reports(*rows):
    table = all_tables()["staging.positions"]
    nothing = {name: 0 for name, dtype in table.schema.items() if dtype == pl.Int64}
    given = [
        nothing
        | {"report": kind, "report_date": day, "open_interest": n, "dealer_long": n, "leveraged_short": n}
        for kind, day, n in rows
    ]
    return MODEL.run(Inputs({table.name: pl.DataFrame(given, schema=table.schema)}))[MODEL.name]


def test_the_page_of_a_day_shows_only_the_reports_that_were_public(tmp_path):
    first, late = date(2018, 12, 18), date(2018, 12, 24)
    mart = reports(("futures_only", first, 100), ("combined", first, 999), ("futures_only", late, 250))
    assert mart["known_on", "dealer_net", "leveraged_net"].rows() == [
        (date(2018, 12, 21), 100, -100),
        (date(2019, 2, 1), 250, -250),
    ]
    home = published_home(tmp_path, {MODEL.name: mart.rows(named=True)})
    sections = {}
    for day in (first, date(2019, 1, 31), None):
        with open_source(home, day) as source:
            sections[day] = positions_page(source).sections[0]
    assert "It needs" in sections[first].blocks[0].text
    assert "dealers were net long 100 and leveraged funds net short 100" in sections[date(2019, 1, 31)].lead
    assert [cell.text for cell in sections[None].blocks[0].rows[0].cells] == [
        "Dealers",
        "250",
        "0",
        "+250",
        "100.0%",
        "+150",
    ]


def test_without_reports_the_mart_is_empty():
    assert reports().is_empty()
