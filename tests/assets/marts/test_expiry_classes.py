from datetime import date
from itertools import product
from random import Random

import polars as pl

from analytics.expiries import one_class_per_expiry
from assets.marts.options.chain_contracts import with_stand_ins

THIRD_FRIDAYS, OTHER_FRIDAY = (date(2024, 3, 15), date(2024, 4, 19)), date(2024, 3, 22)
ROOTS = ("SPX", "SPXW", "SPXQ")
SCHEMA = {"trade_date": pl.Date, "expiry_date": pl.Date, "root": pl.String, "is_monthly": pl.Boolean}


def random_strips():
    random = Random(0)
    listed = list(product((date(2024, 3, 1), date(2024, 3, 4)), (*THIRD_FRIDAYS, OTHER_FRIDAY), ROOTS))
    for size in [*range(len(listed))] * 3:
        rows = [(*x, x[2] == "SPX" and x[1] in THIRD_FRIDAYS) for x in random.sample(listed, size)]
        yield rows, pl.DataFrame(rows, SCHEMA, orient="row").with_columns(underlying=pl.lit("SPX"))


def test_the_best_class_of_each_expiry_stays_in_order():
    for rows, strips in random_strips():
        best = {row[:2]: row for row in sorted(rows, key=lambda row: -ROOTS.index(row[2]))}
        assert one_class_per_expiry(strips).drop("underlying").rows() == sorted(best.values())


def test_a_weekly_class_stands_in_only_for_a_missing_month_of_a_chain_that_has_others():
    for rows, strips in random_strips():
        months = {(day, expiry) for day, expiry, _, is_monthly in rows if is_monthly}
        expected = [
            is_monthly
            or (
                root == "SPXW"
                and expiry in THIRD_FRIDAYS
                and day in dict(months)
                and (day, expiry) not in months
            )
            for day, expiry, root, is_monthly in rows
        ]
        assert with_stand_ins(strips)["is_monthly"].to_list() == expected
        assert strips.drop("underlying").rows() == rows
