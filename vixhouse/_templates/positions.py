"""Do dealers' and funds' positions explain the VIX premium, and do they predict what sellers then earn?"""

from collections.abc import Iterator
from functools import partial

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

GROUPS = {"dealer": "dealers", "asset_manager": "asset managers", "leveraged": "leveraged funds"}
NEEDS = "the CFTC's positions, VIX futures and the VIX"
MONTH = 21


def weeks_of(inputs: Inputs) -> dict[str, pl.DataFrame]:
    """For each question, the reports beside the market, with the thing to explain as `response`."""
    shares = {group: 100 * pl.col(f"{group}_net") / pl.col("open_interest") for group in GROUPS}
    reports = inputs["marts.positions_weekly"].with_columns(**shares)
    premia = inputs["marts.premium_daily"].filter(contract_rank=2).select("trade_date", "premium_per_month")
    # A seller trades at the close after the day of the release, and holds for a month.
    index = pl.col("short_term_index")
    market = (
        inputs["marts.term_structure_daily"]
        .select("trade_date", "vix", gain=100 * (1 - index.shift(-1 - MONTH) / index.shift(-1)))
        .join(premia, on="trade_date", how="left", maintain_order="left")
    )
    # To explain, use the day of the positions. To predict, use the day on which they became public.
    held = reports.with_columns(trade_date="report_date").join(market, on="trade_date", maintain_order="left")
    newest = reports.unique("known_on", keep="last", maintain_order=True).sort("known_on")
    public = newest.join_asof(
        market, left_on="known_on", right_on="trade_date", strategy="forward", tolerance="4d"
    )
    return {
        "premium": held.with_columns(response="premium_per_month").drop_nulls("response"),
        "gain": public.with_columns(response="gain").drop_nulls("response"),
    }


def run(inputs: Inputs, options: StudyOptions, results: Results) -> None:
    weeks = {question: results.sample.cut(rows) for question, rows in weeks_of(inputs).items()}
    for name, question, control in (("Table 1", "premium", "vix"), ("Table 2", "gain", "premium_per_month")):
        with results.exhibit(name, needs=NEEDS) as table:
            rows = table.uses(weeks[question])
            for group, label in GROUPS.items():
                terms = {"net position": rows[group], control: rows[control]}
                table.regression(label, regress(rows["response"], terms, lags=13))
    for group, label in GROUPS.items():
        results.plot("Figure 1", label, weeks["premium"]["trade_date"], weeks["premium"][group])


def slopes(
    question: str, group: str, weeks: dict[str, pl.DataFrame], sample: Sample
) -> Iterator[Specification]:
    measures = {"share of open interest": pl.col(group), "contracts": pl.col(f"{group}_net") / 1000}
    controls = {"the VIX": [pl.col("vix")], "nothing": []}
    if question == "gain":
        controls = {"the premium": [pl.col("premium_per_month")]} | controls
    for measure, position in measures.items():
        for given, others in controls.items():
            choices = {"position": measure, "given": given}
            yield Specification(
                choices, weeks[question], pl.col("response"), [*others, position], memory_months=3
            )


def claim(question: str, group: str, statement: str) -> Claim:
    return Claim(
        f"{group}_{question}",
        statement,
        side="above" if group == "dealer" else "below",
        limit=0,
        figure="Given {given}, the slope on their net {position} is {estimate:+.3f}",
        needs=f"two years or more of {NEEDS}",
        specifications=partial(slopes, question, group),
        as_stated={
            "position": "share of open interest",
            "given": "the premium" if question == "gain" else "the VIX",
        },
    )


STUDY = Study(
    name="my_own_name",
    title="Positions and the VIX premium",
    summary=(
        "If the premium is the price of hedging, as in Cheng (2019), it is high when dealers are long. "
        "If arbitrage is limited, as Asensio (2013) argues, it stays high while funds sell into it."
    ),
    inputs=("marts.positions_weekly", "marts.premium_daily", "marts.term_structure_daily"),
    run=run,
    exhibits=(
        Exhibit(
            "Table 1",
            "The premium on the same day's positions",
            "The second future's premium, in points a month, on net positions in percent of open interest. "
            "Newey-West errors, 13 lags.",
        ),
        Exhibit(
            "Table 2",
            "A seller's gain in the month after a report's release",
            "Percent of the short-term index, before costs. Newey-West errors, 13 lags.",
        ),
    ),
    figures=(Figure("Figure 1", "Net positions", "Date", "Percent of open interest", NEEDS),),
    prepare=weeks_of,
    claims=(
        claim("premium", "dealer", "The premium is higher when dealers are longer."),
        claim("premium", "leveraged", "The premium is higher when leveraged funds are shorter."),
        claim("gain", "dealer", "Sellers go on to gain more when dealers were longer."),
        claim("gain", "leveraged", "Sellers go on to gain more when leveraged funds were shorter."),
    ),
)
