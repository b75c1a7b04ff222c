import json
from datetime import date

import polars as pl
import pytest

from assets.model import Inputs
from assets.staging.declared_sources import MODELS
from tests.assets.raw.samples import Parsed, table

_HELD = {"Dealer": (50, 20, 5), "Asset_Mgr": (30, 40, 10), "Lev_Money": (25, 50, 15), "Other_Rept": (8, 2, 1)}


def report(day="2021-03-16", code="1170E1", kind="FutOnly", open_interest=150, ending="_All"):
    row = {"Market_and_Exchange_Names": "SOME FUTURES - AN EXCHANGE", "Report_Date_as_YYYY-MM-DD": day}
    row |= {"CFTC_Contract_Market_Code": code, "Open_Interest_All": open_interest}
    for group, counts in _HELD.items():
        sides = zip(("Long", "Short", "Spread"), counts, strict=True)
        row |= {f"{group}_Positions_{side}{ending}": f"  {count}" for side, count in sides}
    row |= {"NonRept_Positions_Long_All": 6, "NonRept_Positions_Short_All": 7}
    return row | {"FutOnly_or_Combined": kind}


def text(*rows):
    return table(",".join(rows[0]), [row.values() for row in rows])


def test_only_sound_rows_of_vix_futures_are_kept_and_the_two_reports_stay_apart():
    rows = report(), report(kind="Combined"), report(code="13874A"), report("2021-03-23", open_interest=900)
    read = Parsed(text(*rows, report()))
    assert read.layout == "cftc_financial_futures"
    assert read.positions.select("report", "report_date", "dealer_long", "leveraged_short").rows() == [
        ("combined", date(2021, 3, 16), 50, 50),
        ("futures_only", date(2021, 3, 16), 50, 50),
    ]
    assert read.reasons == {
        4: "not of VIX futures",
        5: "the positions do not add up to the open interest",
        6: "duplicate of another row",
    }


@pytest.mark.parametrize(
    "content",
    [
        text(report("3/16/2021 12:00:00 AM")),
        text(report(code="1.17E+04")),
        text(report("16.03.2021", code="11700")).replace(",", ";"),
        json.dumps([{k.lower(): v for k, v in report("2021-03-16T00:00:00.000", ending="").items()}]),
    ],
)
def test_spreadsheets_and_the_api_give_the_same_row(content):
    assert Parsed(content).positions.drop("line").equals(Parsed(text(report())).positions.drop("line"))


def test_the_file_that_reaches_further_revises_a_report():
    old = Parsed(text(report())).positions.with_columns(load_id=pl.lit("b"))
    new = Parsed(text(report(open_interest=151), report("2021-03-23"))).positions
    staging = next(model for model in MODELS if model.name == "staging.positions")
    rows = staging.run(Inputs({"raw.positions": pl.concat([new.with_columns(load_id=pl.lit("a")), old])}))
    assert rows["staging.positions"]["open_interest"].to_list() == [151, 150]
