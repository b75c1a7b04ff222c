-- On the ten largest daily rises of the VIX, how much of the move did each future follow?
with changes as (
    select
        trade_date,
        contract_rank,
        vix - lag(vix) over contract as vix_change,
        settle - lag(settle) over contract as future_change,
        -- Following each contract, not f1, keeps the roll out of the changes.
        coalesce(days_missing_before, 0) = 0 as follows_a_day
    from marts.futures_daily
    left join marts.term_structure_daily using (trade_date)
    where is_monthly
    window contract as (partition by expiry_date order by trade_date)
)

select
    trade_date,
    round(max(vix_change), 2) as vix_rise_points,
    round(max(future_change / vix_change) filter (contract_rank = 1), 2) as first_future_share,
    round(max(future_change / vix_change) filter (contract_rank = 2), 2) as second_future_share,
    round(max(future_change / vix_change) filter (contract_rank = 6), 2) as sixth_future_share
from changes
where follows_a_day
    and vix_change > 0
group by trade_date
order by vix_rise_points desc, trade_date
limit 10
