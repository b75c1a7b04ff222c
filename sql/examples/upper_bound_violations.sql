-- How often does the front future trade above the bound that SPX options set, and by how much?
-- The bound is at mid prices, so a future above it need not be an arbitrage after costs.
select
    method,
    year(trade_date) as year,
    count(*) as days,
    round(100 * avg(violates_upper_bound::int), 1) as percent_above,
    round(median(future - upper_bound) filter (violates_upper_bound), 2) as median_excess_points
from marts.convexity_daily
where contract_rank = 1
    and method in ('cboe', 'vin_vif')
    and violates_upper_bound is not null
group by method, year
order by method, year
