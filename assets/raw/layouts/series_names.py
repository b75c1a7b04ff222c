"""One name for each series, whatever its source calls it."""

import re
from collections.abc import Iterable

_TENORS = ("1MO", "2MO", "3MO", "4MO", "6MO", "1", "2", "3", "5", "7", "10", "20", "30")
_ALIASES = {
    **dict.fromkeys(("GSPC", "SP500", "S_P_500", "S_P500", "SP_500", "INX"), "SPX"),
    **dict.fromkeys(("VXV", "VXVCLS"), "VIX3M"),
    **dict.fromkeys(("VIXCLS", "VIXCURRENT", "VIXARCHIVE"), "VIX"),
    "VXST": "VIX9D",
    "VXMT": "VIX6M",
    "TED": "TEDRATE",
    "TOTAL_SPX_OPTIONS_VOLUME": "SPX_OPTION_VOLUME",
}
_KNOWN = frozenset(
    {*_ALIASES.values(), *(f"DGS{tenor}" for tenor in _TENORS)}
    | {"VIX1D", "VIX1Y", "VVIX", "VIN", "VIF", "VXX", "SKEW", "DSWP1", "GOLDAMGBD228NLBM"}
)
_FILLER = re.compile(
    r"history|historical|hist|historicaldata|historicalprices|daily|dailyprices|data|prices?|index|close|copy|of|"
    r"eod|ohlc|cboe|yahoo|fred|fredgraph|download|export|table|series|file|values?|new|old|full|all|test|"
    r"intraday|bars|us|d|csv|tsv|txt|dat|gz|bz2|xz|zip|xls[xmb]?|ods|json|jsonl|parquet|(book|sheet)\d*|"
    r"\d+(m|min|h|d)?",
    re.IGNORECASE,
)


def canonical(name: str) -> str:
    name = re.sub(r"[\W_]+", "_", name.upper()).strip("_")
    if found := re.fullmatch(r"(?:H15_H15_)?RIFLGFC([MY])(\d\d)_N_B", name):
        return f"DGS{int(found[2])}{'MO' * (found[1] == 'M')}"
    plain = re.sub(r"_(CLOSE|INDEX)$", "", name)
    return _ALIASES.get(plain, plain if plain in _KNOWN else name)


def is_known(name: str) -> bool:
    return canonical(name) in _KNOWN


def treasury_series(column: str) -> str | None:
    """The series of a column such as `3 Mo` or `10 Yr`."""
    found = re.fullmatch(r"(\d+(?:[.,]5)?)[ _]*(mo|month|yr|year)s?", column.strip().lower())
    return canonical(f"DGS{found[1]}{'MO' * found[2].startswith('m')}") if found else None


def from_file_names(names: Iterable[str]) -> str | None:
    """The series that a name gives: its one telling word, if that is a known series or an upper-case ticker."""
    for name in names:
        words = re.findall(r"[^\W_]+", re.sub(r"(?i)s&p[ _-]?500", "SPX", name))
        words = [re.sub(r"(?i)(?<=\w)(dailyprices|history)$", "", word) for word in words]
        telling = {word for word in words if not _FILLER.fullmatch(word)}
        if len(telling) == 1 and (is_known(word := telling.pop()) or word.isupper()):
            return canonical(word)
    return None
