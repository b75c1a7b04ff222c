"""The raw tables: what the loaded files say, before any cleaning."""

from assets import columns as c
from assets.raw import parsed
from assets.schema import Column, Table, flag, text


def _of_every_file(name: str, description: str, source: Table, *extra: Column) -> Table:
    key = (*source.key[1:], "load_id", "part")
    place = [column for column in source.columns if column.name in ("part", "line")]
    values = [column for column in source.columns if column not in place]
    return Table(name, description, key, (*values, *extra, c.LOAD_ID, *place))


FUTURES = _of_every_file(
    "raw.futures",
    "A VIX future on a day in one file, as written: zeros stand, and prices before 2007-03-26 are times ten.",
    parsed.FUTURES,
)
SERIES = _of_every_file("raw.series", "A daily value of a series in one file.", parsed.SERIES)
INTRADAY_SERIES = _of_every_file("raw.intraday_series", "An intraday bar in one file.", parsed.INTRADAY)
_CHAINS = _of_every_file(
    "raw.option_chains",
    "One underlying's quotes on one day in one file, and whether they were chosen.",
    parsed.CHAINS,
    flag("is_chosen", "True if these quotes are in raw.option_quotes."),
    text("choice", "chosen, or why another file's quotes were preferred."),
)
OPTION_CHAINS = Table(
    _CHAINS.name, _CHAINS.description, _CHAINS.key, tuple(x for x in _CHAINS.columns if x.name != "sides")
)
OPTION_QUOTES = Table(
    "raw.option_quotes",
    "An option quote, from the chain that was chosen for its day.",
    parsed.QUOTES.key[1:],
    (*parsed.QUOTES.columns[1:], c.LOAD_ID),
)
