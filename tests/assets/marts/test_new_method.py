"""A pricing method is one file. It needs a process of its own, since the methods are found on import."""

import pickle
import subprocess
import sys
from datetime import date

import polars as pl

from orchestration.loader.registry import model_of

METHOD = """
import polars as pl
from assets.marts.options.chain_contracts import with_calendar
from assets.marts.pricing.method import Method, Source

def rows(market):
    contracts = market["marts.futures_daily"].filter("is_monthly", pl.col("days_to_expiry") > 0)
    one_above = contracts.select(
        "trade_date", "expiry_date", forward_variance=((pl.col("settle") + 1) / 100) ** 2
    )
    return with_calendar(one_above, market["staging.monthly_expiries"]).with_columns(
        snapshot=pl.lit("close"), forward_variance_se=1e-4, why_no_variance=pl.lit("no settlement")
    )

TABLES = ("marts.futures_daily", "staging.monthly_expiries")
METHODS = (Method("planted", "a point above", Source("desk", "the desk", ()), rows, TABLES, preference=1),)
"""
RUN = """
import pickle, sys
from importlib.util import module_from_spec, find_spec
from pathlib import Path

folder = Path(sys.argv[1])
spec = find_spec("assets.marts.pricing.methods")
spec.submodule_search_locations.append(str(folder))
sys.modules[spec.name] = module_from_spec(spec)
spec.loader.exec_module(sys.modules[spec.name])

from assets.marts.pricing import convexity, fair_value, upper_bounds, verdicts
from assets.model import Inputs
from assets.studies.ranking import MODEL

tables = pickle.loads((folder / "tables").read_bytes())
for model in (*convexity.MODELS, *upper_bounds.MODELS, *verdicts.MODELS, *fair_value.MODELS, MODEL):
    if not model.name.endswith("weekly"):
        tables |= model.run(Inputs(tables))
(folder / "tables").write_bytes(pickle.dumps(tables))
"""


def test_one_file_adds_a_method_to_the_marts_and_the_ranking(real, tmp_path):
    marts = [f"marts.{name}_daily" for name in ("convexity", "upper_bounds", "verdicts", "fair_value")]
    tables = {name: real[name] for model in (*marts, "studies.ranking") for name in model_of(model).inputs}
    in_2018 = pl.col("trade_date").is_between(date(2018, 1, 1), date(2018, 12, 31))
    tables = {name: rows.filter(in_2018) if "trade_date" in rows else rows for name, rows in tables.items()}
    (tmp_path / "planted.py").write_text(METHOD)
    (tmp_path / "tables").write_bytes(pickle.dumps(tables))
    subprocess.run([sys.executable, "-c", RUN, tmp_path], check=True)
    tables = pickle.loads((tmp_path / "tables").read_bytes())

    bounds = tables["marts.upper_bounds_daily"].filter("is_monthly", pl.col("days_to_expiry") > 0)
    # Where it has no bound, the next method serves.
    assert set(bounds.filter(pl.col("future").is_null())["upper_bound_source"]) == {"indices"}
    bounds = bounds.drop_nulls("future")
    assert set(bounds["upper_bound_source"]) == {"desk"}
    assert (bounds["upper_bound"] - bounds["future"] - 1).abs().max() < 1e-9
    errors = tables["studies.ranking"].filter(
        exhibit="Ranking",
        variant="planted",
        panel="all maturities",
        row_label="upper bound, planted",
        column_label="root mean square error",
    )
    assert abs(errors["estimate"].item() - 1) < 1e-9
