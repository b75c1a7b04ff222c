-- When did the front future stay above the second for longest, and how high did the VIX go?
with days as (
    select
        trade_date,
        vix,
        contango,
        -- The count stands still through a spell of backwardation, and so names it.
        sum((contango >= 0)::int) over (order by trade_date) as spell
    from marts.term_structure_daily
    where contango is not null
)

select
    min(trade_date) as first_day,
    max(trade_date) as last_day,
    count(*) as days,
    max(vix) as highest_vix,
    round(100 * min(contango), 1) as lowest_contango_percent
from days
where contango < 0
group by spell
order by days desc, first_day
limit 10
