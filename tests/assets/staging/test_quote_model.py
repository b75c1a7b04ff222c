import duckdb
import polars as pl

from assets.model import Inputs
from assets.raw.tables import OPTION_QUOTES as RAW_QUOTES
from orchestration.loader.registry import model_of
from tests.homes import query

MODEL = model_of("staging.option_quotes")
(OPTION_QUOTES,) = MODEL.tables


def test_polars_and_duckdb_read_the_quote_model_alike(small_template):
    quotes = RAW_QUOTES.conform(query(small_template, f"from {RAW_QUOTES.name}"))
    chains = query(small_template, "from raw.option_chains").with_columns(
        is_held_back=pl.int_range(pl.len()) == 0
    )
    inputs = {RAW_QUOTES.name: quotes, "raw.option_chains": chains}
    ours = MODEL.run(Inputs(inputs))[OPTION_QUOTES.name]
    with duckdb.connect() as db:
        for name, rows in inputs.items():
            db.register(name, rows)
        theirs = OPTION_QUOTES.conform(db.sql(MODEL.origin.sql).pl()).sort(OPTION_QUOTES.key)
    assert 0 < ours.height < quotes.height
    assert ours.equals(theirs)
