-- One SELECT in DuckDB's SQL. Name each table with ref(): one of ours, a model of yours, or a seed.
select trade_date, f1 - 2 * f2 + f3 as butterfly
from {{ ref('marts.term_structure_daily') }}
