from datetime import date

from analytics.regression import regress
from assets.model import Inputs
from assets.studies._framework import Exhibit, Results, Study, StudyOptions


def run(inputs: Inputs, options: StudyOptions, results: Results) -> None:
    with results.exhibit("Table 1", needs="futures and the VIX") as table:
        days = table.uses(results.sample.cut(inputs["marts.term_structure_daily"]))
        tomorrow = days["short_term_return"].shift(-1)
        table.regression("next day", regress(tomorrow, {"contango": days["contango"]}, lags=5))


STUDY = Study(
    name="carry",
    paper="carry",
    title="Contango and the next day's return",
    summary="Does a steep curve predict losses for the short-term futures index?",
    period=(date(2006, 1, 3), date(2011, 12, 30)),
    inputs=("marts.term_structure_daily",),
    run=run,
    exhibits=(Exhibit("Table 1", "The next day's return on contango", "Newey-West errors, 5 lags."),),
)
MODEL = STUDY.model
