import numpy as np
import polars as pl
import pytest

from assets.report._signals.gap_score import gap_score_section
from assets.report.source import open_source
from assets.studies.gap_score_record import MODEL
from tests.assets.backtests.market import tables
from tests.assets.report.made_up import published_home
from tests.assets.studies.cells import inputs_of


def record(foresees, series=("SPX", "VIX")):
    """The score is noise, less the contract's own move that many days on."""
    frames, settle = tables(), pl.col("settle")
    futures = frames["marts.futures_daily"].with_columns(
        days_to_expiry=(pl.col("expiry_date") - pl.col("trade_date")).dt.total_days()
    )
    futures = futures.with_columns(move=settle.pct_change().shift(-foresees).over("expiry_date").fill_null(0))
    move = pl.col("move")
    noise = pl.Series(np.random.default_rng(0).normal(0, 0.1, futures.height))
    given = {
        "marts.futures_daily": futures,
        "marts.verdicts_daily": futures.with_columns(
            gap_score=noise - 100 * (move - move.mean().over("trade_date"))
        ),
        "staging.series": frames["staging.series"]
        .filter(pl.col("series").is_in(series))
        .with_columns(is_options_day=True),
    }
    return MODEL.run(inputs_of(MODEL, given))[MODEL.name]


def sharpe(rows, variant="as chosen", signal="gap score"):
    return rows.filter(signal=signal, variant=variant, is_hedged=True, period="all")["sharpe"].item()


def test_a_score_pays_only_if_it_knows_the_move_after_the_entry(tmp_path):
    rows = record(foresees=2)
    assert sharpe(rows) > sharpe(rows, "a full tick") > 5
    assert max(sharpe(rows, "two days late"), sharpe(rows, signal="basis score"), sharpe(record(1))) < 1
    own = rows.filter(signal="gap score")
    # The mean of the highest of eight normal draws is 1.42.
    assert ((own["sharpe"] - own["deflated_sharpe"]) / own["sharpe_se"]).to_numpy() == pytest.approx(
        1.42, abs=0.05
    )
    with open_source(published_home(tmp_path, {MODEL.name: rows.to_dicts()})) as source:
        assert 'not clearly above zero in the variant "two days late".' in gap_score_section(source).lead


def test_without_the_data_there_are_no_figures():
    assert MODEL.run(inputs_of(MODEL))[MODEL.name].is_empty()
    hedged = record(2, series=["VIX"]).filter("is_hedged")
    assert (hedged["sharpe"].count(), set(hedged["status"])) == (0, {"no S&P 500 (SPX) to hedge with"})
