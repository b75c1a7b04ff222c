-- By how much do futures exceed their final settlement, and does that grow with maturity?
-- Days of one contract share its outcome, so the contracts, not the days, measure the evidence.
select
    contract_rank,
    count(distinct expiry_date) as contracts,
    round(avg(settle - realized_settlement), 2) as mean_premium_points,
    round(median(settle - realized_settlement), 2) as median_premium_points,
    round(100 * avg((settle > realized_settlement)::int), 1) as percent_of_days_above
from marts.futures_daily
where contract_rank <= 7
    and settle is not null
    and realized_settlement is not null
group by contract_rank
order by contract_rank
