-- A popular rule: short the short-term index while the curve is in contango and the VIX is under VIX3M.
{{ config(parameters={'threshold': 0.05, 'size': 1}) }}

select
    curve.trade_date,
    'short_term' as instrument,
    case when curve.contango > $threshold and curve.vix < vix3m.value then -$size else 0 end as weight
from marts.term_structure_daily as curve
join staging.series as vix3m on vix3m.trade_date = curve.trade_date and vix3m.series = 'VIX3M'
