"""The judging as two steps of the pipeline."""

import json

import polars as pl

from assets import columns as c
from assets.model import Inputs, Model
from assets.raw import parsed
from assets.raw.quality._judge import judge
from assets.raw.quality._measures import MEASURES, measure_chains
from assets.raw.quality._values import SOURCE, values_of
from assets.raw.quality.findings import DOUBTED, FINDINGS
from assets.raw.quality.standings import STANDINGS, standing
from assets.schema import Table, text
from expectations.rules import one_of

FILE_STANDINGS = Table(
    "raw.file_standings",
    "Whose word a file is. Of files with neither series nor futures, only earlier versions are listed.",
    tuple(SOURCE),
    (c.LOAD_ID, c.PART, text("standing", "publisher, other, provisional (a day's settlements) or replaced.")),
    rules=(one_of("standing", "The standing is a known one.", pl.col("standing"), STANDINGS),),
)
_JUDGED = ("raw.series", "raw.futures", "raw.intraday_series", MEASURES.name, parsed.FILES.name)


def _measures(inputs: Inputs) -> pl.DataFrame:
    return measure_chains(inputs[parsed.QUOTES.name], inputs[parsed.CHAINS.name])


def _findings(inputs: Inputs) -> dict[str, pl.DataFrame]:
    series, futures, bars, chains, files = (inputs[name] for name in _JUDGED)
    standings = [standing(*file) for file in files.select("file_name", "layout", "is_replaced").rows()]
    files = files.with_columns(standing=pl.Series(standings, dtype=pl.String))
    daily = pl.concat([series["load_id"], futures["load_id"]]).unique().implode()
    listed = files.filter(pl.col("is_replaced") | pl.col("load_id").is_in(daily))
    if inputs.is_simulated:
        # The calm model's VVIX is a third of the real one, and falls as the VIX rises.
        series = series.filter(pl.col("series") != "VVIX")
    decisions = {key: (how, json.loads(rows)) for key, how, rows in inputs[parsed.ACCEPTED.name].rows()}
    findings, doubted = judge(values_of(series, futures, bars, chains, files), chains, decisions)
    return {FINDINGS.name: findings, DOUBTED.name: doubted, FILE_STANDINGS.name: listed}


MODELS = (
    Model((MEASURES,), (parsed.QUOTES.name, parsed.CHAINS.name), _measures, by_month=True),
    Model((FINDINGS, DOUBTED, FILE_STANDINGS), (*_JUDGED, parsed.ACCEPTED.name), _findings),
)
