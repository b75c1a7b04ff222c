-- How often is the curve in contango, and what did a year in the short-term futures index (VXX) return?
-- The return is before interest and fees, and runs to last_day: the latest year is seldom whole.
select
    year(trade_date) as year,
    max(trade_date) as last_day,
    count(*) as days,
    round(100 * avg((contango > 0)::int), 1) as percent_in_contango,
    round(100 * median(contango), 1) as median_contango_percent,
    -- A year with missing returns has no total.
    case when count(short_term_return) = count(*)
        then round(100 * (product(1 + short_term_return) - 1), 1)
    end as index_return_percent
from marts.term_structure_daily
group by year
order by year
