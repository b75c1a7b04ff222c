{{ config(by_month=true) }}
select trade_date, underlying, sum(volume) as volume
from {{ ref('staging.option_quotes') }}
where option_type = 'P'
group by all
