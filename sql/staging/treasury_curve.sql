with tenors (series, tenor_days) as (
    values
        ('DGS1MO', 30), ('DGS2MO', 60), ('DGS3MO', 91), ('DGS4MO', 122), ('DGS6MO', 182),
        ('DGS1', 365), ('DGS2', 730), ('DGS3', 1095), ('DGS5', 1825), ('DGS7', 2555),
        ('DGS10', 3650), ('DGS20', 7300), ('DGS30', 10950)
),

yields as (
    select daily.trade_date, tenors.tenor_days, daily.value / 100 as bond_yield
    from {{ ref('staging.series') }} as daily
    inner join tenors using (series)
)

select
    trade_date,
    tenor_days,
    bond_yield,
    case when bond_yield > -2 then 2 * ln(1 + bond_yield / 2) end as rate
from yields
