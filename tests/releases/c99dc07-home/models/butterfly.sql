select trade_date, f1 - 2 * f2 + f3 as butterfly
from {{ ref('marts.term_structure_daily') }}
