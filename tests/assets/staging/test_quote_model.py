from assets.model import Inputs
from assets.raw.tables import OPTION_QUOTES as RAW_QUOTES
from assets.registry import model_of
from assets.staging.models import sql_of
from assets.staging.tables import OPTION_QUOTES
from tests.homes import query


def test_polars_and_duckdb_read_the_quote_model_alike(small_template):
    quotes = RAW_QUOTES.conform(query(small_template, f"from {RAW_QUOTES.name}"))
    ours = model_of(OPTION_QUOTES.name).run(Inputs({RAW_QUOTES.name: quotes}))[OPTION_QUOTES.name]
    sql = sql_of(OPTION_QUOTES).replace("{{ ref('raw.option_quotes') }}", RAW_QUOTES.name)
    theirs = OPTION_QUOTES.conform(query(small_template, sql)).sort(OPTION_QUOTES.key)
    assert ours.height > 0
    assert ours.equals(theirs)
