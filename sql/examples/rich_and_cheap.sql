-- Which futures are rich or cheap against Verma's fair value on the latest day valued? A point is $1,000.
-- A bound from 'indices' is a coarse interpolation, whose error can be the whole gap.
select
    trade_date,
    expiry_date,
    future,
    round(fair_value, 2) as fair_value,
    round(mispricing, 2) as rich_by_points,
    round(1000 * mispricing) as rich_by_dollars,
    upper_bound_source
from marts.fair_value_daily
where estimator = 'ar1'
    and is_monthly
    and mispricing is not null
qualify trade_date = max(trade_date) over ()
order by mispricing desc
