"""Raw tables as plain frames, so that a mistake can be planted and judged without a build."""

import json
from dataclasses import dataclass, replace

import polars as pl

from assets.model import Inputs
from assets.raw import parsed
from assets.raw.quality._measures import measure_chains
from assets.raw.quality.models import FILE_STANDINGS, MODELS
from orchestration.engine.building.pieces import pieces_of
from orchestration.engine.session import open_session
from orchestration.loader.registry import all_tables, model_of

DAY = pl.col("trade_date")
_DATED = ("series", "futures", "chains", "quotes")


def judge(series, futures, measures, files, bars=None, decisions=None, is_simulated=False):
    """raw.findings, raw.doubted_rows and raw.file_standings."""
    bars = all_tables()["raw.intraday_series"].empty() if bars is None else bars
    decided = [(key, how, json.dumps(covers)) for key, (how, covers) in (decisions or {}).items()]
    decided = pl.DataFrame(decided, parsed.ACCEPTED.schema, orient="row")
    tables = dict(zip(MODELS[1].inputs, (series, futures, bars, measures, files, decided), strict=True))
    return tuple(MODELS[1].run(Inputs(tables, is_simulated)).values())


@dataclass(frozen=True)
class Market:
    series: pl.DataFrame
    futures: pl.DataFrame
    chains: pl.DataFrame
    quotes: pl.DataFrame
    files: pl.DataFrame
    is_simulated: bool = False

    @classmethod
    def of(cls, tables):
        """From one of the shared homes of tests/homes.py."""
        with open_session(tables.home) as session:
            months = [piece.read() for piece in pieces_of(session, parsed.QUOTES.name).values()]
            is_simulated = session.is_simulated
        quotes = pl.concat(months or [tables[parsed.QUOTES.name]])
        series, futures, chains, files = (
            tables[name] for name in ("raw.series", "raw.futures", parsed.CHAINS.name, parsed.FILES.name)
        )
        return cls(series, futures, chains, quotes, files, is_simulated)

    def where(self, is_wanted):
        return replace(self, **{name: getattr(self, name).filter(is_wanted) for name in _DATED})

    def judged(self):
        measures = measure_chains(self.quotes, self.chains)
        return judge(self.series, self.futures, measures, self.files, is_simulated=self.is_simulated)[:2]

    def built(self, doubted=None):
        """Its tables by name, from the project's own models. Without `doubted`, nothing is held back."""
        given = {
            "raw.series": self.series,
            "raw.futures": self.futures,
            parsed.CHAINS.name: self.chains,
            parsed.QUOTES.name: self.quotes,
            FILE_STANDINGS.name: FILE_STANDINGS.empty(),
            parsed.FILES.name: self.files,
            "raw.doubted_rows": all_tables()["raw.doubted_rows"].empty() if doubted is None else doubted,
        }
        return _Lazy(given)


class _Lazy(dict):
    def __missing__(self, name):
        model = model_of(name)
        self.update(model.run(Inputs({upstream: self[upstream] for upstream in model.inputs})))
        return self[name]


def rows_of(table, **columns):
    rows = pl.DataFrame(columns | {"part": 0})
    return table.conform(pl.concat([table.empty(), rows], how="diagonal_relaxed"))
