from datetime import date

from analytics.calendars import options_days
from assets.report._indices import futures_indices_section, skew_section
from assets.report.source import open_source
from tests.assets.report.made_up import published_home

DAYS = options_days(date(2021, 1, 4), date(2023, 6, 30))


def test_an_index_is_shown_over_one_base_date_and_up_to_the_chosen_day(tmp_path):
    def row(n, day):
        start = 0 if n < 10 else 10
        level = 100 * 0.5 ** ((n - start) / 252)
        return {
            "trade_date": day,
            "index_name": "mid_term",
            "excess_return_index": level,
            "excess_base_date": DAYS[start],
        }

    home = published_home(tmp_path, {"marts.futures_indices_daily": [row(*each) for each in enumerate(DAYS)]})
    with open_source(home, date(2022, 12, 30)) as source:
        _, record = futures_indices_section(source).blocks
    (only,) = record.rows
    assert [cell.text for cell in only.cells][:5] == [
        "Mid-term",
        "19 Jan 2021",
        "30 Dec 2022",
        "−50.0%",
        "0.0%",
    ]


def test_only_a_closing_chain_stands_beside_the_published_skew(tmp_path):
    rows = [
        {
            "trade_date": day,
            "index_name": "SKEW",
            "published": 130.0,
            "computed": computed,
            "snapshot": snapshot,
        }
        for day, computed, snapshot in ((DAYS[0], 131.0, "close"), (DAYS[1], 140.0, "intraday"))
    ]
    with open_source(published_home(tmp_path, {"marts.vol_indices_daily": rows})) as source:
        (picture,) = skew_section(source).blocks
    assert [trace["y"] for trace in picture.figure["data"]] == [[130, 130], [131]]
