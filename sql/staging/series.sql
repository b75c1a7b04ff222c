with findings as (
    select subject as series, trade_date, load_id, part, effect
    from {{ ref('raw.doubted_rows') }}
    where kind <> 'bars'
),

valued as (
    select
        *,
        count(distinct series) over (partition by load_id, part) > 1 as is_compilation,
        max(trade_date) over (partition by load_id, part, series) as file_reach,
        min(trade_date) over (partition by load_id, part, series) as file_start
    from {{ ref('raw.series') }}
    where value is not null
),

-- A file's newest row may be from before the close, so it gives way, as does a compilation of many series.
-- Then the file that reaches further wins; then the one that starts later, as an update does.
chosen as (
    select *
    from valued
    left join findings using (series, trade_date, load_id, part)
    left join {{ ref('raw.file_standings') }} using (load_id, part)
    where effect is distinct from 'held back'
    qualify
        row_number() over (
            partition by series, trade_date
            order by
                standing is not distinct from 'replaced', effect is distinct from 'accepted',
                trade_date = file_reach, is_compilation, file_reach desc, file_start desc,
                standing is distinct from 'publisher', load_id, part
        ) = 1
),

calendar as (
    select * from {{ ref('staging.trading_days') }}
)

select
    chosen.series,
    chosen.trade_date,
    chosen.value,
    case
        when chosen.trade_date < (select min(trade_date) from calendar) then isodow(chosen.trade_date) <= 5
        else coalesce(calendar.is_options_day, false)
    end as is_options_day,
    coalesce(
        chosen.low > 0
        and (greatest(chosen.open, chosen.value) > chosen.high or least(chosen.open, chosen.value) < chosen.low),
        false
    ) as has_odd_range,
    chosen.load_id
from chosen
left join calendar using (trade_date)
