-- One price series from the monthly futures, with its history adjusted for the jump at each roll.
-- month: 1 follows the front contract, 2 the one after it.
-- roll_days: the roll is at the close of that many trading days before the front contract's expiry.
-- Every roll changes all earlier adjusted prices, which is why they are not stored.
-- The published macro carries a copy of the rows that it reads: see assets/macros.py.
create or replace macro marts.continuous_futures(month := 1, roll_days := 1) as table
with days as (
    select trade_date, row_number() over (order by trade_date) as day_number
    from staging.trading_days
    where case
        when month between 1 and 9 and roll_days between 0 and 60
            and month = round(month) and roll_days = round(roll_days) then true
        else error('continuous_futures: month must be a whole number of 1 to 9, and roll_days one of 0 to 60')
    end
),

rolls as (
    select
        days.day_number - roll_days as roll_day_number,
        lead(expiries.expiry_date, month::int - 1) over (order by expiries.expiry_date) as held_expiry
    from staging.monthly_expiries as expiries
    join days on days.trade_date = expiries.expiry_date
),

holdings as (
    select days.trade_date, rolls.held_expiry as expiry_date
    from days
    asof join rolls on days.day_number < rolls.roll_day_number
),

held as (
    select
        trade_date,
        expiry_date,
        settle,
        lag(expiry_date, 1, expiry_date) over (order by trade_date) as previous_expiry
    from holdings
    join marts.futures_daily as futures using (trade_date, expiry_date)
    where settle is not null
)

select
    held.trade_date,
    held.expiry_date,
    held.settle,
    held.expiry_date != held.previous_expiry as is_roll,
    -- A roll without the old contract's price leaves the days before it without an adjusted price.
    case when count(*) over later = count(sold.settle) over later
        then held.settle * coalesce(product(held.settle / sold.settle) over later, 1)
    end as ratio_adjusted,
    case when count(*) over later = count(sold.settle) over later
        then held.settle + coalesce(sum(held.settle - sold.settle) over later, 0)
    end as difference_adjusted
from held
left join marts.futures_daily as sold
    on sold.trade_date = held.trade_date and sold.expiry_date = held.previous_expiry
window later as (order by held.trade_date rows between 1 following and unbounded following)
order by held.trade_date;
