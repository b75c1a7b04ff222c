"""From Cboe's futures files on disk to a curve with roll weights. Imports are not timed on either side."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import polars as pl

from assets.home import Home
from assets.model import Model
from assets.raw.parsed import PARSED_TABLES
from benchmarks.markets import fresh
from benchmarks.measure import (
    FOLDER,
    ROUNDS,
    WORK,
    Comparison,
    agree,
    fastest_call,
    market_data,
    peer_python,
    run_command,
)
from orchestration.engine.building.materialize import build_models
from orchestration.engine.building.pieces import whole_piece
from orchestration.engine.session import open_session
from orchestration.engine.store.incoming import find_files
from orchestration.engine.store.intake import take_in
from orchestration.engine.store.ledger import Ledger
from orchestration.loader.registry import model_of

_CURVE, _PEER = "marts.term_structure_daily", "vix-utils"


def compare() -> Iterator[Comparison]:
    curve = _ours()
    rounds = [(fastest_call(_ours, repeats=1)[0], _theirs()) for _ in range(ROUNDS)]
    seconds, theirs = map(min, zip(*rounds, strict=True))
    front = pl.read_csv(WORK / _PEER / "front.csv", try_parse_dates=True).rename({"Trade Date": "trade_date"})
    both = curve.join(front, on="trade_date").filter(
        pl.col("trade_date") > date(2007, 3, 26), pl.col("Expiry") > pl.col("trade_date")
    )
    agree(
        both.height > 4000 and (both["f1"] - both["Settle"]).abs().lt(1e-9).mean() > 0.99,
        "the front contract",
    )
    yield Comparison(
        "futures files to a curve, checks included", "vix-utils", seconds, theirs, "s", 10, is_speed_up=True
    )


def _ours() -> pl.DataFrame:
    home = Home.at(fresh("home"))
    with open_session(home) as session:
        take_in(session, find_files([market_data() / "history/futures"], home), {})
        list(build_models(session, _models_behind(_CURVE)))
        return whole_piece(session, _CURVE).read()


def _theirs() -> float:
    """In a new folder each time, as our home is new: vix-utils keeps what it has parsed."""
    folder = _files_for_peer(Home.at(WORK / "home"))
    return float(run_command(peer_python(), FOLDER / "peers/vix_utils_curve.py", folder).output)


def _models_behind(table: str) -> list[Model]:
    model = model_of(table)
    upstream = [found for name in model.reads if name not in PARSED_TABLES for found in _models_behind(name)]
    return list({found.name: found for found in (*upstream, model)}.values())


def _files_for_peer(home: Home) -> Path:
    """The files as vix-utils stores its downloads: named by expiry, less titles and stray commas."""
    folder = fresh(_PEER)
    monthly = folder / "futures/download/archive_monthly"
    monthly.mkdir(parents=True)
    with open_session(home) as session:
        expiries = dict(
            whole_piece(session, "raw.futures").read().select("load_id", "expiry_date").iter_rows()
        )
    with Ledger.open(home) as ledger:
        for load in ledger.loads().values():
            text = (home.sources / load.sha256).read_text()
            lines = text[text.index("Trade Date") :].splitlines()
            rows = (",".join(line.split(",")[:11]) for line in lines)
            (monthly / f"{expiries[load.load_id]}.m_1.csv").write_text("\n".join(rows) + "\n")
    return folder
