with findings as (
    select
        trade_date,
        expiry_date,
        load_id,
        part,
        bool_or(kind = 'future' and effect = 'held back') as is_held_back,
        bool_or(kind = 'future' and effect = 'accepted') as is_accepted,
        bool_or(effect = 'held back') as has_bad_quotes
    from {{ ref('raw.doubted_rows') }}
    where kind in ('future', 'quote')
    group by all
),

wrong_files as (
    select distinct expiry_date, load_id, part
    from {{ ref('raw.doubted_rows') }}
    where kind = 'future' and effect = 'held back' and is_whole_file
),

-- A file that is wrong throughout leaves no trace. A single false settle stays, flagged, for want of a better.
priced as (
    select
        trade_date,
        expiry_date,
        case when has_bad_quotes then null else price_scale end as quote_scale,
        round(nullif(open, 0) / quote_scale, 10) as open,
        round(nullif(high, 0) / quote_scale, 10) as high,
        round(nullif(low, 0) / quote_scale, 10) as low,
        round(nullif(close, 0) / quote_scale, 10) as close,
        round(nullif(settle, 0) / price_scale, 10) as settle,
        round(nullif(bid, 0) / quote_scale, 10) as bid,
        round(nullif(ask, 0) / quote_scale, 10) as ask,
        volume,
        open_interest,
        load_id,
        part,
        coalesce(standing, 'other') as standing,
        coalesce(is_held_back, false) as is_held_back,
        coalesce(is_accepted, false) as is_accepted,
        max(trade_date) over (partition by load_id, part, expiry_date) as file_reach
    from {{ ref('raw.futures') }}
    anti join wrong_files using (expiry_date, load_id, part)
    left join findings using (trade_date, expiry_date, load_id, part)
    left join {{ ref('raw.file_standings') }} using (load_id, part)
),

judged as (
    select
        *,
        is_held_back or coalesce(settle not between 5 and 200, false) as is_implausible,
        -- On a day without trades, high and low hold the best bid and offer.
        coalesce(volume > 0, open is not null) as has_traded
    from priced
),

-- A real price beats none. An earlier version, or a day's list of settlements, serves only for want of another.
-- Then the file that reaches further wins, since the newest row is revised later.
ranked as (
    select
        *,
        row_number() over (
            partition by trade_date, expiry_date
            order by
                settle is null, is_implausible, standing = 'replaced', standing = 'provisional', not is_accepted,
                file_reach desc, volume desc nulls last, standing <> 'publisher', load_id, part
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
    ranked.load_id,
    ranked.is_accepted
from ranked
left join quoted using (trade_date, expiry_date)
left join {{ ref('staging.monthly_expiries') }} as monthly on monthly.expiry_date = ranked.expiry_date
where ranked.preference = 1
