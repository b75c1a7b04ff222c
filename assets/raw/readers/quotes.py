"""Turns a batch of a chain's rows into quotes. Text is read once for each distinct contract group."""

from datetime import date

import polars as pl

from assets.raw.formats.grid import distinct
from assets.raw.layouts.chain_columns import side_in_names
from assets.raw.layouts.contract_names import read_option
from assets.raw.readers import contracts, daily, volatilities
from assets.raw.readers.contracts import ROOTS, Unusable
from assets.raw.readers.source import TRUE_WORDS, Source, first_reason, whole_count
from assets.raw.readers.strike_scale import StrikeScale

#: Neither a strike nor a price can be higher.
MAX_STRIKE = 100_000
_DESCRIBING = (
    *("stem", "symbol_root", "underlying", "secid", "root"),
    *("expiry_date", "option_type", "am_settlement"),
)
_GROUP_SCHEMA = {"root": pl.UInt8, "expiry_date": pl.Date, "is_put": pl.Boolean, "reason": pl.String}
# OptionMetrics' expiry_indicator marks weekly, daily and month-end options with a letter.
_SETTLES_AT_OPEN = dict.fromkeys((*TRUE_WORDS, "am"), True) | dict.fromkeys(
    ("0", "0.0", "false", "no", "pm", "w", "d", "m"), False
)
_Group = tuple[int | None, date | None, bool | None, str | None]
_SEPARATOR, _OTHERS = "\x1f", "\x1e"
_MAX_REMEMBERED = 100_000
# An empty bid means that nobody bids only if the option is next to worthless.
_WORTHLESS_ASK = 0.5
# Until 2018, quote tables wrote `11 Jan 1075.00 (SPXW1128A1075-E)`: root, year, day and a month letter.
_OLD_SYMBOL = (
    r"^\d+ +\w+ +(?:\d\d? +)?(?<strike>[\d.]+) +"
    r"\((?<root>[A-Z]+)(?<year>\d\d)(?<day>\d\d)(?<code>[A-X])[\d.]+(?:-E)?\)$"
)
# Brokers write .SPXW240517C4800, with the plain strike.
_SHORT_SYMBOL = r"^[.-](?<stem>[A-Z]+\d{6}[CP])(?<strike>\d{1,5}(?:\.\d+)?)$"
_THOUSANDTHS = (pl.col("strike").cast(pl.Float64, strict=False) * 1000).round().cast(pl.Int64, strict=False)
_STRIKE_DIGITS = _THOUSANDTHS.cast(pl.String).str.zfill(8)
_SYMBOL_PARTS = (
    pl.col("symbol").str.head(-8).alias("stem"),
    pl.col("symbol").str.tail(8).cast(pl.UInt32, strict=False).alias("digits"),
    pl.col("symbol").str.starts_with(" ").alias("is_indented"),
)
_IS_VIX = (pl.col("root") >= ROOTS.index("VIX")).alias("is_vix")
_MONTH_CODES = {chr(ord("A") + n): f"{n % 12 + 1:02d}" for n in range(24)}


class QuoteReader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._known: dict[str, _Group] = {}
        self._named = contracts.index_in_names(source.names)
        self._stated = contracts.index_of(source.options.underlying or "")
        titles = (row[0].split()[0] for row in source.header.above if row and row[0])
        self._titled = next(filter(None, map(contracts.index_of, titles)), None)
        self.strike_scale = StrikeScale()

    def read(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A quote a row, or two, with the `reason` why it is unusable. `root` is a place in ROOTS."""
        rows = _one_side_a_row(rows)
        if {"option_type", "symbol"}.isdisjoint(rows.columns) and (side := side_in_names(self._source.names)):
            self._source.note(f"The options are {'calls' if side == 'C' else 'puts'}, by the file's name.")
            rows = rows.with_columns(option_type=pl.lit(side))
        elif {"option_type", "symbol"}.isdisjoint(rows.columns):
            rows = volatilities.on_both_sides(rows)
        rows = self._with_column_terms(rows) if "strike" in rows.columns else _with_symbol_terms(rows)
        rows = rows.with_columns(self._groups(rows))
        if "bid_iv" in rows.columns:
            rows = volatilities.priced(self._source, rows)
        bid, ask, strike = pl.col("bid"), pl.col("ask"), pl.col("strike")
        if self._source.layout.name == "databento":
            rows = rows.with_columns(_from_billionths(bid), _from_billionths(ask))
        if rows["bid"].has_nulls():
            rows = rows.with_columns(bid.fill_null(pl.when(ask <= _WORTHLESS_ASK).then(0.0)))
        if "strike" in self._source.terms:
            self.strike_scale.observe(rows)
        counts = (
            whole_count(name) if name in rows.columns else pl.lit(None, pl.Int64).alias(name)
            for name in ("volume", "open_interest")
        )
        if _are_all_sound(rows):
            return rows.with_columns(*counts, _IS_VIX)
        fault = first_reason(
            (pl.col("day").is_null(), "unreadable date"),
            (~strike.is_between(0.001, MAX_STRIKE).fill_null(False), "unreadable or impossible strike"),
            (bid.is_nan() | ask.is_nan(), "unreadable bid or ask"),
            (bid.is_null() | ask.is_null(), "no bid or no ask"),
            ((bid < 0) | (ask < 0), "negative bid or ask"),
            ((bid > MAX_STRIKE) | (ask > MAX_STRIKE), "impossible bid or ask"),
        )
        return rows.with_columns(*counts, _IS_VIX, reason=pl.coalesce("reason", fault))

    def _with_column_terms(self, rows: pl.DataFrame) -> pl.DataFrame:
        scale = self._source.obey("strike_scale") or self._source.layout.strike_scale
        rows = rows.with_columns((pl.col("strike") / scale * 1000).round())
        # NumPy divides exactly; Polars multiplies by the reciprocal, which can miss 12.3 by a bit.
        rows = rows.with_columns(strike=pl.Series(rows["strike"].to_numpy() / 1000))
        if "symbol" not in rows.columns:
            return rows
        symbol = pl.col("symbol").str.strip_chars().str.to_uppercase()
        if "expiry_date" in rows.columns and "option_type" in rows.columns:
            # Before 2010 a symbol was its root and two letters: SPB.FT, SPBFT or SPB FT.
            root = symbol.str.extract(r"^(?:O:|\W)?(\d?[A-Z]+(?:\d |\d{7}[CP])?)").str.replace(
                r" $|\d{6}[CP]$", ""
            )
            short = pl.when(symbol.str.contains(r"^[A-Z]{5}$") & (symbol != "SPXPM")).then(symbol.str.head(3))
            return rows.with_columns(symbol_root=pl.coalesce(short, root))
        return rows.with_columns(stem=symbol.str.head(-8))

    def _groups(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Root, expiry and type for each row."""
        fields = [field for field in _DESCRIBING if field in rows.columns]
        if "stem" in fields:
            fields = [field for field in fields if field in ("stem", "underlying")]
        text = pl.concat_str(pl.col(fields).fill_null(""), separator=_SEPARATOR)
        if "underlying" in fields:
            # A file of the whole market has too many groups to read them all.
            tickers = filter(None, distinct(rows["underlying"]))
            others = [ticker for ticker in tickers if ticker.strip() and not contracts.index_of(ticker)]
            if others:
                text = pl.when(pl.col("underlying").is_in(others)).then(pl.lit(_OTHERS)).otherwise(text)
        texts = rows.select(text).to_series()
        kinds = texts.unique(maintain_order=True)
        if len(self._known) > _MAX_REMEMBERED:
            self._known.clear()
        groups = [self._known.get(own) or self._group(fields, own) for own in kinds.to_list()]
        places = texts.to_frame().select(pl.first().cast(pl.Enum(kinds)).to_physical().cast(pl.UInt32))
        return pl.DataFrame(groups, _GROUP_SCHEMA, orient="row")[places.to_series()]

    def _group(self, fields: list[str], text: str) -> _Group:
        try:
            if text == _OTHERS:
                raise Unusable(contracts.OTHER_UNDERLYING)
            cells = dict(zip(fields, map(str.strip, text.split(_SEPARATOR)), strict=False))
            root, expiry, side = self._terms(cells)
            self._known[text] = ROOTS.index(root), expiry, side == "P", None
        except Unusable as unusable:
            self._known[text] = None, None, None, str(unusable)
        return self._known[text]

    def _terms(self, cells: dict[str, str]) -> tuple[str, date, str]:
        ticker, source = cells.get("underlying", ""), self._source
        written: date | None
        if "stem" in cells:
            root, written, side = contracts.read_stem(cells["stem"].upper())
            # A quote table is of one underlying, which its title names if the old roots do not.
            is_titled = source.layout.is_download and contracts.is_legacy(written)
            underlying = contracts.underlying_of(ticker, "", root, self._titled if is_titled else None)
        else:
            roots = [cells.get("symbol_root", ""), cells.get("root", "").upper()]
            root = next((r for r in roots if r and r not in ("SPX", "VIX")), roots[0] or roots[1])
            if ticker.upper() in ROOTS and len(ticker) > 3 and root in ("", "SPX"):
                root = ticker.upper()
            fallback = self._stated or self._named
            underlying = contracts.underlying_of(ticker, cells.get("secid", ""), root, fallback)
            if not (ticker or root or cells.get("secid") or self._stated):
                source.note(f"The underlying is {underlying}, by the file's name.")
            side = contracts.option_type(cells["option_type"], self._own_words())
            written = source.dates.day(
                cells["expiry_date"] if "expiry_date" in cells else source.obey("expiry")
            )
        if written is None:
            raise Unusable("unreadable expiry")
        is_am = _SETTLES_AT_OPEN.get(cells.get("am_settlement", "").lower())
        return *contracts.normalised(underlying, root, written, is_am), side

    def _own_words(self) -> dict[str, str]:
        return dict(self._source.layout.option_types) if "option_type" in self._source.fields else {}


def _from_billionths(price: pl.Expr) -> pl.Expr:
    """No price in points is that high. The largest integer stands for none."""
    return pl.when(price <= MAX_STRIKE).then(price).when(price < 9e18).then((price / 1e9).round(6))


def _one_side_a_row(rows: pl.DataFrame) -> pl.DataFrame:
    if any(":" in name for name in rows.columns):
        rows = daily.stacked(rows, ("bid", "ask"))
        options = pl.DataFrame([{"owner": name, **read_option(name)} for name in rows["owner"].unique()])
        rows = rows.drop(options.columns[1:], strict=False).join(options, on="owner", maintain_order="left")
        return rows.with_columns(pl.col("strike").cast(pl.Float64))
    if "call_bid" not in rows.columns:
        return rows
    shared = [name for name in rows.columns if not name.startswith(("call_", "put_"))]
    sides = (
        rows.select(
            *shared,
            *(pl.col(name).alias(name.removeprefix(side)) for name in rows.columns if name.startswith(side)),
            option_type=pl.lit(side[0].upper()),
        )
        for side in ("call_", "put_")
    )
    return pl.concat(sides, how="diagonal")


def _with_symbol_terms(rows: pl.DataFrame) -> pl.DataFrame:
    parts = rows.select(_SYMBOL_PARTS)
    if parts["digits"].has_nulls() or parts["is_indented"].any():
        parts = (
            _as_occ(rows["symbol"].str.strip_chars().str.to_uppercase())
            .to_frame("symbol")
            .select(_SYMBOL_PARTS)
        )
    return rows.hstack([parts["stem"], pl.Series("strike", parts["digits"].to_numpy() / 1000)])


def _as_occ(symbols: pl.Series) -> pl.Series:
    if symbols.str.contains(_SHORT_SYMBOL).any():
        short = symbols.str.extract_groups(_SHORT_SYMBOL).struct.unnest()
        return short.select(pl.concat_str("stem", _STRIKE_DIGITS)).to_series().fill_null(symbols)
    if not symbols.str.ends_with(")").any():
        return symbols
    code = pl.col("code")
    occ = pl.concat_str(
        *("root", "year", code.replace(_MONTH_CODES), "day"),
        pl.when(code <= "L").then(pl.lit("C")).otherwise(pl.lit("P")),
        _STRIKE_DIGITS,
    )
    return symbols.str.extract_groups(_OLD_SYMBOL).struct.unnest().select(occ).to_series().fill_null(symbols)


def _are_all_sound(rows: pl.DataFrame) -> bool:
    """A quick look that spares clean files the row-by-row reasons."""
    if rows["day"].has_nulls():
        return False
    bid, ask, strike = (rows[name].to_numpy() for name in ("bid", "ask", "strike"))
    is_positive = bid.min() >= 0 and ask.min() >= 0 and strike.min() > 0
    return bool(is_positive and max(bid.max(), ask.max(), strike.max()) <= MAX_STRIKE)
