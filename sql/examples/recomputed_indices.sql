-- Do my closing chains give back the indices that Cboe published? If not, on which day are they furthest off?
select
    index_name,
    count(*) as days,
    round(median(abs(difference)), 3) as median_gap_points,
    round(max(abs(difference)), 3) as largest_gap_points,
    arg_max(trade_date, abs(difference)) as worst_day
from marts.vol_indices_daily
where difference is not null
group by index_name
order by index_name
