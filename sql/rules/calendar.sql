-- A calendar spread: sell the short-term index, and buy twice as much of the mid-term index, which moves
-- about half as far. It sits out days without the mid-term index, since one leg alone is another trade.
{{ config(parameters={'ratio': 2}) }}

select trade_date, legs.*
from marts.futures_indices_daily,
    (values ('short_term', -0.5), ('mid_term', 0.5 * $ratio)) as legs (instrument, weight)
where index_name = 'mid_term' and excess_return is not null and trade_date >= date '2008-05-01'
