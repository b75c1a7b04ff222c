-- Trade the roll: take the nearest contract with over two weeks left. Sell it while it stands so far above
-- the VIX that it would lose `points` a day, and buy it while it is as far below. Hedge with the S&P 500.
{{ config(hedge=true, parameters={'points': 0.07}) }}

with nearest as (
    select trade_date, future.expiry_date, (future.settle - curve.vix) / future.days_to_expiry as daily_roll
    from marts.futures_daily as future
    join marts.term_structure_daily as curve using (trade_date)
    where future.is_monthly and future.days_to_expiry > 14
    qualify row_number() over (partition by trade_date order by future.expiry_date) = 1
)

select
    trade_date,
    expiry_date as instrument,
    case when abs(daily_roll) > $points then -0.25 * sign(daily_roll) else 0 end as weight
from nearest
where trade_date >= date '2007-01-01'
