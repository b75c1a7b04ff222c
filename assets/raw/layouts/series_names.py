"""One name for each series, whatever its source calls it."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from unicodedata import normalize
from urllib.parse import unquote

from assets.raw.formats.containers import PACKED_ENDINGS
from assets.raw.layouts.layout import key

_TENORS = ("1MO", "2MO", "3MO", "4MO", "6MO", "1", "2", "3", "5", "7", "10", "20", "30")
_TERM = re.compile(
    r"(?:ust?[ _]?)?(?P<count>\d+(?:[.,]5)?)[ _-]*(?:(?P<months>m|mos?|months?|个月)|y|yrs?|years?|年)"
)
_TREASURY = ("treasury", "treasuries", "ustreasury", "ust", "cmt")
_OF_A_CURVE = (
    *("yield", "yields", "curve", "curves", "rate", "rates", "par", "constant", "maturity"),
    *("interest", "risk", "free", "riskfree", "rf", "archive"),
)
_WHOLE_CURVE = frozenset(f"DGS{tenor}" for tenor in ("3MO", "6MO", "1", "2", "3", "5", "7", "10"))
_OF_ANOTHER_CURVE = re.compile(
    r"(canad|japan|chin|german|austral|india|korea|swi[st]|swed|norw|mexic|brazil|brit|euro|ital|fr[ae]nc).*|"
    r"uk|ecb|eur|gbp|jpy|cad|chf|aud|cny|gilts?|bunds?|jgbs?|swaps?|ois|sofr|libor|munis?|corporate|real|zero"
)
_OF_A_SHAPE = ("by", "long", "wide", "tidy", "merged", "combined", "monthly")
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
    "VIX_VOLATILITY": "VIX",
    "VIX_OF_VIX": "VVIX",
    "SHORT_TERM_VOLATILITY": "VIX9D",
    "MID_TERM_VOLATILITY": "VIX6M",
    **{f"{n}_{unit}_VOLATILITY": f"VIX{n}{unit[0]}" for n, unit in ((1, "DAY"), (9, "DAY"), (1, "YEAR"))},
    **{f"{n}_MONTH_VOLATILITY": f"VIX{n}M" for n in (3, 6)},
}
_AROUND_A_TICKER = re.compile(
    r"^(?:(?:ADJ_CLOSE|CLOSE|CBOE|INDEXCBOE|INDEXSP|TVC|SP|DLY|I|FRED|SPOT|INDEX|[IÍ]NDICE)_)+|"
    r"(?:_(?:ADJ_CLOSE|CLOSE|INDEX|SPOT|CASH|X|INDX|IND|IDX|CBOE|DAILY|EOD|指数))+$"
)
# Bounds on the median of a month.
_VVIX_FLOOR, _VIX_CEILING = 55, 75
RATES = (*(f"DGS{tenor}" for tenor in _TENORS), "DSWP1", "TEDRATE")
_KNOWN = frozenset({*_ALIASES.values(), *VOLATILITY_INDICES, *RATES, "VXX", "SKEW", "GOLDAMGBD228NLBM"})
# Words that say nothing of which series a file holds, in lower case and without accents.
_OF_FILES = """
    adj adjusted all and arrow backup bar bars cache cached candle candles cash chart clean cleaned close
    closes closing complete copy csv current d daily dat data dataset date day df dly download downloaded
    dta eod export fear feather file final for from full hist historic historical history hour hourly idx
    index indices input intraday json jsonl last latest level levels macro market min minute minutes my new
    ods of ohlc ohlcv old parquet points present price prices processed quote quotes raw recent sample
    series since spot stock table test the time timeseries to today ts tsv txt until updated us usa usd
    value values version xls xlsb xlsm xlsx year years yr
"""
_PUBLISHERS = """
    barchart bbg bloomberg cboe cbsx com finance fred fredgraph ib ibkr indexcboe investing kaggle
    marketwatch polygon quandl refinitiv reuters sp stooq tradingview tvc wrds wsj yahoo yahoofinance yf
    yfinance
"""
_IN_OTHER_LANGUAGES = """
    datos dados dati daten donnees gegevens dane historico historicos historica historique
    historiques historisch historische historie historik historisk historyczne storico storici
    storia indice precio precios preco precos cours prix prezzi kurs kurse koersen cotizaciones
    cotacoes diario diarios journalier taglich cierre copia copie kopie de del des du do da di
    della dell el la le l von vom fur voor van dla gecmis verileri veri прошлые данные
    исторические индекс копия 历史数据 歷史數據 历史 数据 指数 指數 副本 の 過去データ 과거 데이터 지수
"""
_PLAIN = (*(_OF_FILES + _PUBLISHERS + _IN_OTHER_LANGUAGES).split(), *PACKED_ENDINGS)
_FILLER = re.compile(
    "|".join(_PLAIN) + r"|historical(data|prices|quotes)|daily(data|prices)|v\d+|(?=.*\d)[\da-f]{5}|"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\d*|\d{8}t\d+z?|"
    r"\d+(m|mins?|minutes?|h|hour|d|day|w|y|yrs?|years?)?|(book|sheet|worksheet|tabelle|feuil|hoja|foglio)\d*"
)
# As in VIXdata and dailyvix. Shorter words would find the VIX in names such as DVIX.
_LONG_PLAIN = "|".join(word for word in _PLAIN if len(word) > 3 or not word.isascii())
_JOINED = re.compile(
    rf"(?:{_LONG_PLAIN})*(v?vix(?:1d|9d|3m|6m|1y)?|spx|gspc)(?:{_LONG_PLAIN}|(?:19|20)\d\d)*"
)


@lru_cache(maxsize=1 << 12)
def canonical(name: str) -> str:
    is_percent = "%" in name
    name = re.sub(r"[\W_]+", "_", normalize("NFC", name).upper()).strip("_")
    if found := re.fullmatch(r"(?:H15_H15_)?RIFLGFC([MY])(\d\d)_N_B", name):
        return f"DGS{int(found[2])}{'MO' * (found[1] == 'M')}"
    # The same yields in the Treasury's feed, and at Bloomberg.
    if found := re.fullmatch(r"(?:BC_|H15T)(\d\d?)(M|MONTH|Y|YEAR)(?:_INDEX)?", name):
        return f"DGS{found[1]}{'MO' * found[2].startswith('M')}"
    plain = _AROUND_A_TICKER.sub("", name)
    known = _ALIASES.get(name) or _ALIASES.get(plain) or (plain if plain in _KNOWN else _by_long_name(name))
    # VIX % is a change of the index; a yield is in percent anyway.
    return f"{known}_PCT" if known and is_percent and known not in RATES else known or name


def _by_long_name(name: str) -> str | None:
    core = re.sub(r"_(?:CBOE|INDEX|CLOSE|S_?P_?500|SPX)(?=_)", "", f"_{name}_").strip("_")
    core = re.sub("VOLATILI(?:DAD|DADE|T[EÉÀÄA]T?)(?![A-Z])", "VOLATILITY", core)
    if name.startswith("CBOE_VIX_VOLATILITY") and core == "VIX_VOLATILITY":
        return "VVIX"
    # S&P 500 Volatility, without more, may be the realized one.
    return _LONG_NAMES.get(core) if re.search("CBOE|(500|SPX|VIX).*INDEX|INDEX_VIX", name) else None


def by_level(name: str, written: str, level: float) -> str:
    """People call the VIX the VIX Volatility Index, and so does Cboe the VVIX. Their levels hardly meet."""
    if name not in ("VIX", "VVIX") or not re.search(r"(?i)(?<!v)vix[\W_]*volatility", written):
        return name
    return "VIX" if level < _VVIX_FLOOR else "VVIX" if level > _VIX_CEILING else name


def is_known(name: str) -> bool:
    return canonical(name) in _KNOWN


def treasury_series(column: str) -> str | None:
    """The series of a term such as `3 Mo` or `10Y`, if it is a term of the Treasury's curve."""
    found = _TERM.fullmatch(column.strip().lower())
    name = found and canonical(f"DGS{found['count']}{'MO' * bool(found['months'])}")
    return "DGS1" if name == "DGS12MO" else name


def are_treasury_terms(labels: Collection[str], names: Sequence[str] = ()) -> bool:
    """Any curve has terms, so it takes the Treasury's spelling or its name, and no word of another curve.

    Its real yields are spelled alike, but start at five years. Its whole header needs no name.
    """
    is_spelled = any(re.fullmatch(r"(?i)\d[ _]*mo", label.strip()) for label in labels)
    if is_spelled and any(map(is_known, labels)):
        return True
    if is_spelled and _WHOLE_CURVE.issubset(map(treasury_series, labels)):
        return not any(map(_OF_ANOTHER_CURVE.fullmatch, _words(" ".join(names))))
    for name in names:
        if telling := set(telling_words(name)):
            is_theirs = not telling.isdisjoint(_TREASURY) or (
                "us" in _words(name) and "yield" in name.lower()
            )
            return (is_spelled or is_theirs) and telling <= {*_TREASURY, *_OF_A_CURVE}
    return is_spelled


def telling_words(name: str) -> list[str]:
    """The words of a file's name that may say what it holds, in lower case."""
    return [word for word in _words(name) if not (_is_filler(word) or word in _OF_A_SHAPE)]


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", normalize("NFC", name)).lower())


def _is_filler(word: str) -> bool:
    return bool(_FILLER.fullmatch(key(word)))


def _core(word: str) -> str:
    if found := _JOINED.fullmatch(key(word)):
        return found[1].upper()
    return re.sub(r"(?i)(?<=\w)(dailyprices|history)$", "", word)


def from_file_names(names: Sequence[str], *, any_name: bool = False) -> str | None:
    """The series by the first name that says anything: one word, a known series or an upper-case ticker.

    With `any_name` other words will do too, as they cannot be mistaken for a series that the marts use.
    """
    any_name = any_name and not any(re.search(r"(?i)vix|spx|s&?p.?500", name) for name in names)
    for name in map(unquote, names):
        # VIX_1d and VIX_3m may be the indices of those terms, or bars of the VIX itself.
        if re.search(
            r"(?i)vix[ _-](1[ _-]?(d|day|y|yr|year)|3[ _-]?m|9[ _-]?day|9[ _-]d|6[ _-]m)(?![a-z])", name
        ):
            return None
        name = re.sub(
            r"(?i)vix[ _-](9d|6m)(?![a-z])", r"VIX\1", re.sub(r"(?i)s&?p[ _-]?500|S&P(?= US)", "SPX", name)
        )
        name = re.sub(r"(?i)vix[ _-]of[ _-]vix", "VVIX", name)
        words = [_core(word) for word in re.findall(r"[^\W_]+", normalize("NFC", name))]
        telling = [word for word in dict.fromkeys(words) if not _is_filler(word)]
        if "%" in name and any(map(is_known, telling)):
            return None
        long_name = [
            w for w in words if w in telling or w.isdigit() or w.upper() in ("CBOE", "INDEX", "DAY", "YEAR")
        ]
        for end in range(len(long_name), 1, -1):
            if all(map(_is_filler, long_name[end:])) and (
                known := _by_long_name("_".join(long_name[:end]).upper())
            ):
                return known
        if sorted(map(str.upper, telling)) == ["VIX", "VOLATILITY"]:
            return "VIX"
        if len({canonical(word) for word in telling}) == 1 and (is_known(telling[0]) or telling[0].isupper()):
            return canonical(telling[0])
        if telling:
            return canonical("_".join(telling)) if any_name and not any(map(is_known, telling)) else None
    return None
