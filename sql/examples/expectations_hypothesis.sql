-- Does the term structure forecast the VIX (a slope of 1), in Asensio's sample and in the years since?
select
    sample,
    column_label as months,
    round(estimate, 3) as slope,
    round(std_error, 3) as newey_west_error,
    round((estimate - 1) / std_error, 2) as t_against_one,
    n_obs as weeks
from studies.asensio
where exhibit = 'Table 3'
    and variant = 'equal_months'
    and row_label = 'beta'
    and status = 'ok'
order by months, sample
