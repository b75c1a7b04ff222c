"""Our own study: every way to price a VIX future, ranked on the same contracts and days."""

from pydantic import Field, field_validator

from analytics.regression import InsufficientData
from assets.model import Inputs
from assets.studies.framework import Exhibit, Figure, Results, Study, StudyOptions
from assets.studies.ranking._errors import SMOOTHING_DAYS, compare, describe_sample
from assets.studies.ranking._methods import INPUTS, METHODS
from assets.studies.ranking._samples import comparisons


class RankingOptions(StudyOptions):
    exclude: list[str] = Field(
        default=[], description="Methods to leave out, by row label, so that their gaps shorten no sample."
    )

    @field_validator("exclude")
    @classmethod
    def _check_names(cls, names: list[str]) -> list[str]:
        if unknown := [name for name in names if name not in METHODS]:
            raise ValueError(f"no method is named {unknown[0]!r}; the methods are: {'; '.join(METHODS)}")
        return names


def _run(inputs: Inputs, options: RankingOptions, results: Results) -> None:
    for comparison in comparisons(inputs.tables, results.sample, options.exclude):
        describe_sample(comparison, results)
        if comparison.common.is_empty():
            for exhibit in ("Ranking", "Pairwise tests"):
                with results.exhibit(exhibit, needs=comparison.needs, variant=comparison.name):
                    raise InsufficientData("no contract and day has a price from every method")
        else:
            compare(comparison, results)


STUDY = Study(
    name="ranking",
    paper="ours",
    title="All the ways to price a VIX future, ranked",
    summary=(
        "Which method comes closest to the day's futures prices? Bounds, model-free prices, Verma's fair "
        "values, Dupoyet's models and plain baselines meet on the same contracts and days, with one ranking "
        "for each kind of data. Methods that use past futures prices have an easier task, and are ranked "
        "apart. A close price is no forecast: the Signals page says what trading on the gaps earned."
    ),
    period=None,
    inputs=INPUTS,
    run=_run,
    options=RankingOptions,
    exhibits=(
        Exhibit(
            "Ranking",
            "Pricing errors by common sample and maturity",
            "The error is the method's price less the future, in index points; each day weighs the same, and "
            "N is contract-days. The last two columns are differences of mean absolute error, with "
            "Diebold-Mariano tests whose N is days. A row without a rank uses no past futures prices, and is "
            "there for comparison.",
        ),
        Exhibit(
            "Pairwise tests",
            "Diebold-Mariano tests of every pair, all maturities",
            "The row's mean loss less the column's, with HAC errors on the daily means; N is days.",
        ),
        Exhibit(
            "Samples",
            "What each method covers, and what they share",
            "Monthly contracts with a settlement price.",
        ),
    ),
    figures=(
        Figure(
            "Errors over time",
            f"Mean absolute error over the last {SMOOTHING_DAYS} days of the common sample",
            "Date",
            "Index points",
            "three months of VIX futures, with the VIX and VIX3M or with chains",
        ),
    ),
)
MODEL = STUDY.model
