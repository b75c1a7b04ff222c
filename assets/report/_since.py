"""How a study's estimates differ between the paper's sample and the years since."""

import polars as pl

from assets.columns import OK
from assets.report.blocks import Block, Cell, Missing, Note, Section, grid
from assets.report.words import counted, sentences, slug
from assets.studies.framework import Study
from assets.studies.framework.tables import CELL_KEY

_TITLE = "What has changed in the years since?"
_LEVEL, _CRITICAL_VALUE = 0.05, 1.96
_METHOD = (
    "Every estimate with a standard error on both samples, in every variant. It has moved if the two "
    f"differ by over {_CRITICAL_VALUE} standard errors of their difference; significant means against zero, "
    f"at {_LEVEL:.0%}. The estimates share their data, so these counts are a guide to the tables and not a "
    "test."
)


def since_section(study: Study, cells: pl.DataFrame) -> Section:
    counts = _counts(cells)
    if counts.is_empty():
        return Section(_TITLE, "", [_nothing_to_compare(cells.filter(sample="since"))])
    pairs, rose, fell, significant, kept = counts.drop("exhibit").sum().row(0)
    lead = (
        f"Of {counted(pairs, 'estimate')}, the years since move {rose + fell:,} by more than chance "
        f"explains: {rose:,} up and {fell:,} down. Of the {significant:,} significant on the paper's "
        f"sample, the sign and the significance last in {kept:,}."
    )
    titles = {exhibit.name: exhibit.title for exhibit in study.exhibits}
    columns = {
        "Table": [Cell(name, link=f"#{slug(f'{name} {titles[name]}')}") for name in counts["exhibit"]],
        "Subject": [Cell(titles[name]) for name in counts["exhibit"]],
    }
    columns |= {name: [Cell(f"{count:,}") for count in counts[name]] for name in counts.columns[1:]}
    return Section(_TITLE, lead, [grid(columns, notes=[_METHOD], text_columns=["Subject"])])


def _counts(cells: pl.DataFrame) -> pl.DataFrame:
    """The two samples share no day, so the variances of their estimates add up."""
    tested = cells.filter(pl.col("std_error") > 0, status=OK).drop_nulls(["estimate", "p_value"])
    pairs = tested.filter(sample="paper").join(
        tested.filter(sample="since"), on=CELL_KEY[1:], suffix="_since"
    )
    then, now = pl.col("estimate"), pl.col("estimate_since")
    move = (now - then) / (pl.col("std_error") ** 2 + pl.col("std_error_since") ** 2).sqrt()
    was_significant = pl.col("p_value") < _LEVEL
    lasts = was_significant & (pl.col("p_value_since") < _LEVEL) & (then * now > 0)
    return (
        pairs.group_by("exhibit")
        .agg(
            pl.len().alias("Estimates"),
            (move > _CRITICAL_VALUE).sum().alias("Moved up"),
            (move < -_CRITICAL_VALUE).sum().alias("Moved down"),
            was_significant.sum().alias("Significant then"),
            lasts.sum().alias("Still so, same sign"),
        )
        .sort(~pl.col("exhibit").str.starts_with("Table"), "exhibit")
    )


def _nothing_to_compare(since: pl.DataFrame) -> Block:
    if (since["status"] == OK).any():
        return Note(
            "No estimate has a standard error on both samples. The tab “The years since” of each table "
            "shows what the later data gives."
        )
    needs = (f"They need {data}." for data in since["needs"].drop_nulls()[:1])
    return Missing(sentences("There are no results since the paper's sample.", *needs))
