-- What does the curve look like on the latest day, and how far is each future from the spot VIX?
select
    trade_date,
    futures.expiry_date,
    futures.days_to_expiry,
    futures.settle,
    round(futures.settle - curve.vix, 2) as over_vix,
    futures.volume,
    futures.open_interest
from marts.futures_daily as futures
join marts.term_structure_daily as curve using (trade_date)
where futures.contract_rank is not null
    and futures.settle is not null
qualify trade_date = max(trade_date) over ()
order by futures.expiry_date
