"""One name for each series, whatever its source calls it."""

import re
from collections.abc import Sequence
from functools import lru_cache
from unicodedata import normalize
from urllib.parse import unquote

from assets.raw.formats.containers import PACKED_ENDINGS

_TENORS = ("1MO", "2MO", "3MO", "4MO", "6MO", "1", "2", "3", "5", "7", "10", "20", "30")
_ALIASES = {
    **dict.fromkeys(("GSPC", "SP500", "S_P_500", "S_P500", "SP_500", "INX"), "SPX"),
    **dict.fromkeys(("VXV", "VXVCLS"), "VIX3M"),
    **dict.fromkeys(("VIXCLS", "VIXCURRENT", "VIXARCHIVE"), "VIX"),
    **dict.fromkeys(("S_P_500_COMPOSITE", "SPINDX", "US500"), "SPX"),
    "VXST": "VIX9D",
    "VXMT": "VIX6M",
    "TED": "TEDRATE",
    "TOTAL_SPX_OPTIONS_VOLUME": "SPX_OPTION_VOLUME",
}
VOLATILITY_INDICES = ("VIX", "VIX1D", "VIX9D", "VIX3M", "VIX6M", "VIX1Y", "VVIX", "VIN", "VIF")
# An index's long name is one of these with Cboe, S&P 500 or Index around it.
_LONG_NAMES = {
    "VOLATILITY": "VIX",
    "VOLATILITY_VIX": "VIX",
    "VIX_VOLATILITY": "VVIX",
    "VIX_OF_VIX": "VVIX",
    "SHORT_TERM_VOLATILITY": "VIX9D",
    "MID_TERM_VOLATILITY": "VIX6M",
    **{f"{n}_{unit}_VOLATILITY": f"VIX{n}{unit[0]}" for n, unit in ((1, "DAY"), (9, "DAY"), (1, "YEAR"))},
    **{f"{n}_MONTH_VOLATILITY": f"VIX{n}M" for n in (3, 6)},
}
_AROUND_A_TICKER = re.compile(
    r"^(?:(?:CLOSE|CBOE|INDEXCBOE|INDEXSP|TVC|SP|DLY|I|FRED|SPOT)_)+|(?:_(?:CLOSE|INDEX|SPOT|X|INDX))+$"
)
RATES = (*(f"DGS{tenor}" for tenor in _TENORS), "DSWP1", "TEDRATE")
_KNOWN = frozenset({*_ALIASES.values(), *VOLATILITY_INDICES, *RATES, "VXX", "SKEW", "GOLDAMGBD228NLBM"})
_FILLER = re.compile(
    r"history|historical|hist|historicaldata|historicalprices|daily|dailyprices|data|prices?|index|close|copy|of|"
    r"eod|ohlc|cboe|yahoo|fred|fredgraph|download|export|table|series|file|values?|new|old|full|all|test|"
    r"spot|chart|tvc|sp|dly|levels?|quotes?|"
    r"intraday|bars|us|d|csv|tsv|txt|dat|xls[xmb]?|ods|json|jsonl|parquet|(book|sheet|worksheet|tabelle|feuil|hoja|foglio)\d*|"
    r"\d+(m|min|h|d|w)?|" + "|".join(PACKED_ENDINGS),
    re.IGNORECASE,
)


@lru_cache(maxsize=1 << 12)
def canonical(name: str) -> str:
    is_percent = "%" in name
    name = re.sub(r"[\W_]+", "_", normalize("NFC", name).upper()).strip("_")
    if found := re.fullmatch(r"(?:H15_H15_)?RIFLGFC([MY])(\d\d)_N_B", name):
        return f"DGS{int(found[2])}{'MO' * (found[1] == 'M')}"
    plain = _AROUND_A_TICKER.sub("", name)
    known = _ALIASES.get(name) or _ALIASES.get(plain) or (plain if plain in _KNOWN else _by_long_name(name))
    # VIX % is a change of the index; a yield is in percent anyway.
    return f"{known}_PCT" if known and is_percent and known not in RATES else known or name


def _by_long_name(name: str) -> str | None:
    core = re.sub(r"_(?:CBOE|INDEX|CLOSE|S_?P_?500|SPX)(?=_)", "", f"_{name}_").strip("_")
    # S&P 500 Volatility, without more, may be the realized one.
    return _LONG_NAMES.get(core) if re.search("CBOE|(500|SPX|VIX).*INDEX|INDEX_VIX", name) else None


def is_known(name: str) -> bool:
    return canonical(name) in _KNOWN


def treasury_series(column: str) -> str | None:
    """The series of a column such as `3 Mo` or `10 Yr`."""
    found = re.fullmatch(r"(\d+(?:[.,]5)?)[ _]*(mo|month|yr|year)s?", column.strip().lower())
    return canonical(f"DGS{found[1]}{'MO' * found[2].startswith('m')}") if found else None


def from_file_names(names: Sequence[str], *, any_name: bool = False) -> str | None:
    """The series by the first name that says anything: one word, a known series or an upper-case ticker.

    With `any_name` other words will do too, as they cannot be mistaken for a series that the marts use.
    """
    any_name = any_name and not any(re.search(r"(?i)vix|spx|s&?p.?500", name) for name in names)
    for name in map(unquote, names):
        # VIX_1d and VIX_3m may be the indices of those terms, or bars of the VIX itself.
        if re.search(r"(?i)vix[ _-](1d|1y|3m)(?![a-z])", name):
            return None
        name = re.sub(r"(?i)vix[ _-](9d|6m)(?![a-z])", r"VIX\1", re.sub(r"(?i)s&?p[ _-]?500", "SPX", name))
        words = [re.sub(r"(?i)(?<=\w)(dailyprices|history)$", "", w) for w in re.findall(r"[^\W_]+", name)]
        telling = [word for word in dict.fromkeys(words) if not _FILLER.fullmatch(word)]
        if "%" in name and any(map(is_known, telling)):
            return None
        phrase = re.match(r"(.*VOLATILITY(?:_INDEX)?(?:_VIX)?)(.*)", "_".join(words).upper())
        if phrase and all(map(_FILLER.fullmatch, phrase[2].split("_")[1:])) and is_known(phrase[1]):
            return canonical(phrase[1])
        if len(telling) == 1 and (is_known(telling[0]) or telling[0].isupper()):
            return canonical(telling[0])
        if telling:
            return canonical("_".join(telling)) if any_name and not any(map(is_known, telling)) else None
    return None
