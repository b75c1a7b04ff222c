"""The judging as two steps of the pipeline."""

import polars as pl

from assets.model import Inputs, Model
from assets.raw import parsed
from assets.raw.quality._hearings import judge
from assets.raw.quality._measures import MEASURES, measure_chains
from assets.raw.quality.findings import DOUBTED, FINDINGS

_JUDGED = ("raw.series", "raw.futures", "raw.intraday_series", MEASURES.name, parsed.FILES.name)


def _measures(inputs: Inputs) -> pl.DataFrame:
    return measure_chains(inputs[parsed.QUOTES.name], inputs[parsed.CHAINS.name])


def _findings(inputs: Inputs) -> dict[str, pl.DataFrame]:
    series, futures, bars, chains, files = (inputs[name] for name in _JUDGED)
    accepted = inputs[parsed.ACCEPTED.name]["finding_id"].to_list()
    findings, doubted = judge(
        series, futures, bars, chains, files, accepted, is_simulated=inputs.is_simulated
    )
    return {FINDINGS.name: findings, DOUBTED.name: doubted}


MODELS = (
    Model((MEASURES,), (parsed.QUOTES.name, parsed.CHAINS.name), _measures, by_month=True),
    Model((FINDINGS, DOUBTED), (*_JUDGED, parsed.ACCEPTED.name), _findings),
)
