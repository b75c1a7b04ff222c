from datetime import date

import polars as pl
import pytest

from assets.marts.futures._levels import STARTS_ANEW, compounded, level_goes_on


def test_a_level_that_starts_anew_says_so_but_not_at_its_first_start():
    rows = pl.DataFrame(
        {
            "trade_date": [date(2024, 7, day) for day in range(8, 14)],
            "change": [None, None, 0.1, None, None, -0.1],
            "is_priced": [False, True, True, False, True, True],
        }
    )
    level, _, is_anew = compounded(pl.col("change"), pl.col("is_priced"))
    rows = rows.with_columns(level=level, status=pl.when(is_anew).then(pl.lit(STARTS_ANEW)))
    assert rows["level"].to_list() == pytest.approx([None, 100, 110, None, 100, 90])
    assert rows.filter(~level_goes_on().passes)["trade_date"].to_list() == [date(2024, 7, 12)]
