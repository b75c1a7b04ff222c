"""What trading against the gap score would have made."""

import polars as pl

from assets.report.blocks import Fold, Grid, Missing, Section, grid
from assets.report.source import Source
from assets.report.words import fixed, listed, percent, sentences
from assets.studies.gap_score_record import ALL, AS_CHOSEN, GAP_SCORE, SINCE_2020, TABLE, TRIES

_TITLE = "Has trading against the gap score paid?"
_RECIPE = (
    "Each of the first six futures with over five days left is sold as far as its score is high, and bought "
    "as far as it is low, a day late and at half a tick a side. Standard errors are in brackets. The idea is "
    f"Van Tassel's (2020). The recipe is ours, and the best of {TRIES} that we tried on real prices, so its "
    "ratio is also shown deflated for those tries."
)


def gap_score_section(source: Source) -> Section:
    if source.until:
        return Section(
            _TITLE, "", [Missing("This record uses all years, so a past day's report leaves it out.")]
        )
    rows = source.rows(f"from {TABLE.name} where sharpe is not null order by not is_hedged, signal desc")
    if rows.is_empty():
        return Section(_TITLE, "", [Missing("It needs two years of futures, and the VIX's term indices.")])
    main, checks = (
        rows.filter(variant=AS_CHOSEN),
        rows.filter(pl.col("variant") != AS_CHOSEN, signal=GAP_SCORE),
    )
    name = pl.format(
        "{}, {}", "signal", pl.when("is_hedged").then(pl.lit("hedged")).otherwise(pl.lit("not hedged"))
    )
    blocks: list[Grid | Fold] = [_table(main.with_columns(name=name), [_RECIPE])]
    if checks.height:
        blocks.append(
            Fold("Hedged, with one thing changed", [_table(checks.with_columns(name="variant"), [])])
        )
    return Section(_TITLE, _lead(rows.filter(signal=GAP_SCORE)), blocks)


def _lead(rows: pl.DataFrame) -> str:
    chosen = rows.filter(variant=AS_CHOSEN, period=ALL, is_hedged=True)
    if chosen.is_empty():
        return "The recipe hedges with the S&P 500, which is not loaded."
    weak = rows.filter(pl.col("sharpe") < 2 * pl.col("sharpe_se"))
    doubts = [
        *["since 2020"] * weak.filter(variant=AS_CHOSEN, period=SINCE_2020, is_hedged=True).height,
        *["without the hedge"] * weak.filter(period=ALL, is_hedged=False).height,
        *(f'in the variant "{name}"' for name in weak.filter(period=ALL, is_hedged=True)["variant"].sort()),
    ]
    return sentences(
        f"Hedged with the S&P 500, its Sharpe ratio is {fixed(chosen['sharpe'][0])}, "
        f"or {fixed(chosen['deflated_sharpe'][0])} deflated.",
        f"It is not clearly above zero {listed(doubts)}." if doubts else "",
        "The score says what is unusual, and is no advice to trade.",
    )


def _table(rows: pl.DataFrame, notes: list[str]) -> Grid:
    whole = rows.filter(period=ALL)
    recent = whole.select("name").join(rows.filter(period=SINCE_2020), "name", "left", maintain_order="left")

    def with_error(part: pl.DataFrame, name: str) -> list[str]:
        pairs = part[name, f"{name}_se"].rows()
        return ["" if value is None else f"{fixed(value)} ({fixed(error)})" for value, error in pairs]

    columns = {
        "Rule": [name.capitalize() for name in whole["name"]],
        "Sharpe ratio": with_error(whole, "sharpe"),
        "Deflated": map(fixed, whole["deflated_sharpe"]),
        "Lead over always selling": with_error(whole, "lead"),
        "Sharpe ratio since 2020": with_error(recent, "sharpe"),
        "Deepest drawdown": map(percent, whole["max_drawdown"]),
    }
    return grid(columns, notes=notes)
