"""One name for each series, whatever its source calls it."""

import re
from collections.abc import Iterable
from urllib.parse import unquote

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
VOLATILITY_INDICES = ("VIX", "VIX1D", "VIX9D", "VIX3M", "VIX6M", "VIX1Y", "VVIX", "VIN", "VIF")
RATES = (*(f"DGS{tenor}" for tenor in _TENORS), "DSWP1", "TEDRATE")
_KNOWN = frozenset({*_ALIASES.values(), *VOLATILITY_INDICES, *RATES, "VXX", "SKEW", "GOLDAMGBD228NLBM"})
_FILLER = re.compile(
    r"history|historical|hist|historicaldata|historicalprices|daily|dailyprices|data|prices?|index|close|copy|of|"
    r"eod|ohlc|cboe|yahoo|fred|fredgraph|download|export|table|series|file|values?|new|old|full|all|test|"
    r"intraday|bars|us|d|csv|tsv|txt|dat|gz|bz2|xz|zip|xls[xmb]?|ods|json|jsonl|parquet|(book|sheet|tabelle|feuil|hoja|foglio)\d*|"
    r"\d+(m|min|h|d)?",
    re.IGNORECASE,
)


def canonical(name: str) -> str:
    name = re.sub(r"[\W_]+", "_", name.upper()).strip("_")
    if found := re.fullmatch(r"(?:H15_H15_)?RIFLGFC([MY])(\d\d)_N_B", name):
        return f"DGS{int(found[2])}{'MO' * (found[1] == 'M')}"
    plain = re.sub(r"^CLOSE_|_(CLOSE|INDEX)$", "", name)
    return _ALIASES.get(plain, plain if plain in _KNOWN else name)


def is_known(name: str) -> bool:
    return canonical(name) in _KNOWN


def treasury_series(column: str) -> str | None:
    """The series of a column such as `3 Mo` or `10 Yr`."""
    found = re.fullmatch(r"(\d+(?:[.,]5)?)[ _]*(mo|month|yr|year)s?", column.strip().lower())
    return canonical(f"DGS{found[1]}{'MO' * found[2].startswith('m')}") if found else None


def from_file_names(names: Iterable[str], *, any_name: bool = False) -> str | None:
    """The series by the first name that says anything: one word, a known series or an upper-case ticker.

    With `any_name` other words will do too, as they cannot be mistaken for a series that the marts use.
    """
    for name in map(unquote, names):
        # VIX_1d and VIX_3m may be the indices of those terms, or bars of the VIX itself.
        if re.search(r"(?i)vix[ _-](1d|1y|3m)(?![a-z])", name):
            return None
        name = re.sub(r"(?i)vix[ _-](9d|6m)(?![a-z])", r"VIX\1", re.sub(r"(?i)s&?p[ _-]?500", "SPX", name))
        words = [re.sub(r"(?i)(?<=\w)(dailyprices|history)$", "", w) for w in re.findall(r"[^\W_]+", name)]
        telling = [word for word in dict.fromkeys(words) if not _FILLER.fullmatch(word)]
        if len(telling) == 1 and (is_known(telling[0]) or telling[0].isupper()):
            return canonical(telling[0])
        if telling:
            return canonical("_".join(telling)) if any_name and not any(map(is_known, telling)) else None
    return None
