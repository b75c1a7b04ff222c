-- Several files make up one chain when calls and puts, or the expiries, were saved apart.
with chosen as (
    select
        trade_date,
        underlying,
        min(layout) as layout,
        min(snapshot) as snapshot,
        max(quote_time) as quote_time,
        max(underlying_price) as underlying_price,
        cast(sum(quotes) as bigint) as quotes,
        cast(sum(live_quotes) as bigint) as live_quotes,
        bool_or(is_derived) as is_derived,
        array_to_string(list_sort(list_distinct(flatten(list(string_split(unclassed_expiries, ' '))))), ' ')
            as unclassed_expiries
    from {{ ref('raw.option_chains') }}
    where is_chosen and not is_held_back
    group by trade_date, underlying
)

select
    chosen.* exclude (underlying_price, quotes, live_quotes, is_derived, unclassed_expiries),
    -- Vendors take their closing quotes up to 16 minutes apart. One clock makes their results comparable.
    case
        when chosen.snapshot = 'close' then coalesce(calendar.options_close, chosen.quote_time)
        else chosen.quote_time
    end as valuation_time,
    chosen.underlying_price,
    chosen.quotes,
    chosen.live_quotes,
    chosen.is_derived,
    trim(chosen.unclassed_expiries) as unclassed_expiries
from chosen
left join {{ ref('staging.trading_days') }} as calendar using (trade_date)
