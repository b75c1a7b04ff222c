"""A study: tables and figures for each sample, and claims that are judged in many ways."""

from collections.abc import Iterator

import polars as pl

from vixhouse.models import (
    Claim,
    Exhibit,
    Figure,
    Inputs,
    Results,
    Sample,
    Specification,
    Study,
    StudyOptions,
    regress,
)


def days_of(inputs: Inputs) -> pl.DataFrame:
    """Each day's curve, with the return that followed it."""
    following = 100 * pl.col("short_term_return").shift(-1)
    return inputs["marts.term_structure_daily"].with_columns(next_return=following)


def run(inputs: Inputs, options: StudyOptions, results: Results) -> None:
    days = results.sample.cut(days_of(inputs))
    with results.exhibit("Table 1", needs="VIX futures") as table:
        table.uses(days)
        table.regression("next day", regress(days["next_return"], {"contango": days["contango"]}, lags=5))
    results.plot("Figure 1", "contango", days["trade_date"], 100 * days["contango"])


def steepness(inputs: Inputs, sample: Sample) -> Iterator[Specification]:
    """Each is also tried on calm days, on stressed days, and without its most influential months."""
    days = days_of(inputs)
    for measure in ("contango", "contango_7_4"):
        yield Specification({"measure": measure}, days, pl.col("next_return"), [pl.col(measure)])


STUDY = Study(
    name="my_own_name",
    title="Contango and the next day's return",
    summary="Does a steep curve predict losses for the short-term futures index?",
    inputs=("marts.term_structure_daily",),
    run=run,
    exhibits=(
        Exhibit("Table 1", "The next day's return on contango", "Percent. Newey-West errors, 5 lags."),
    ),
    figures=(Figure("Figure 1", "The second future over the first", "Date", "Percent", "VIX futures"),),
    claims=(
        Claim(
            "steepness",
            "The steeper the curve, the lower the next day's return.",
            side="below",
            limit=0,
            figure="The slope on {measure} is {estimate:.2f}",
            needs="a year of VIX futures",
            specifications=steepness,
            as_stated={"measure": "contango"},
        ),
    ),
)
