with scaled as (
    select
        *,
        -- Prices were ten times the index until 2007-03-26. Some archives have already divided them;
        -- no future of those years stood above 25, nor, times ten, below 100.
        case when trade_date < date '2007-03-26' and greatest(settle, close, high, bid) > 50 then 10 else 1 end
            as scale
    from {{ ref('raw.futures') }}
),

priced as (
    select
        trade_date,
        expiry_date,
        round(nullif(open, 0) / scale, 10) as open,
        round(nullif(high, 0) / scale, 10) as high,
        round(nullif(low, 0) / scale, 10) as low,
        round(nullif(close, 0) / scale, 10) as close,
        round(nullif(settle, 0) / scale, 10) as settle,
        round(nullif(bid, 0) / scale, 10) as bid,
        round(nullif(ask, 0) / scale, 10) as ask,
        volume,
        open_interest,
        load_id,
        part,
        max(trade_date) over (partition by load_id, part, expiry_date) as file_reach
    from scaled
),

judged as (
    select
        *,
        coalesce(
            settle not between 5 and 200
            or (low > 0 and high > 0 and settle not between least(low, high) / 1.5 and greatest(low, high) * 1.5),
            false
        ) as is_implausible,
        -- On a day without trades, high and low hold the best bid and offer.
        coalesce(volume > 0, open is not null) as has_traded
    from priced
),

-- A real price beats none; then the file that reaches further wins, since the newest row is revised later.
ranked as (
    select
        *,
        row_number() over (
            partition by trade_date, expiry_date
            order by settle is null, is_implausible, file_reach desc, volume desc nulls last, load_id, part
        ) as preference
    from judged
),

quoted as (
    select trade_date, expiry_date, arg_min(bid, preference) as bid, arg_min(ask, preference) as ask
    from ranked
    where bid <= ask
    group by all
)

select
    ranked.trade_date,
    ranked.expiry_date,
    monthly.expiry_date is not null as is_monthly,
    ranked.open,
    case when ranked.has_traded and ranked.high >= ranked.low then ranked.high end as high,
    case when ranked.has_traded and ranked.high >= ranked.low then ranked.low end as low,
    ranked.close,
    ranked.settle,
    quoted.bid,
    quoted.ask,
    ranked.volume,
    ranked.open_interest,
    ranked.is_implausible,
    ranked.load_id
from ranked
left join quoted using (trade_date, expiry_date)
left join {{ ref('staging.monthly_expiries') }} as monthly on monthly.expiry_date = ranked.expiry_date
where ranked.preference = 1
