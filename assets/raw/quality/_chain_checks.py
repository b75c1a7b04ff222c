"""Checks on option chains: their own quotes, the day's closes, the futures, the yields and earlier chains."""

from collections.abc import Iterator

import polars as pl

from assets.raw.quality import _comparisons as c
from assets.raw.quality._comparisons import LOG_GAP, OTHER, OTHER_VALUE, VALUE, compared, mutual, paired
from assets.raw.quality._values import CHAIN, SOURCE, future_subject
from assets.raw.quality.standings import REPLACED
from assets.raw.quality.tolerances import LIMITS

_IS_CLOSE, _VOLATILITY = pl.col("snapshot") == "close", pl.col("volatility")
_DAILY = pl.coalesce("vix", LIMITS.unknown["VIX"]) / 100 / 252**0.5
# Without a rate, the level is a forward.
_CARRY = pl.col("parity_rate").is_null() * LIMITS.unknown["carry"] * pl.col("days") / 365
_SHORT_YIELDS = ("DGS1MO", "DGS2MO", "DGS3MO", "DGS4MO", "DGS6MO", "DGS1", "DGS2")
_KEPT = ("snapshot", "volatility", "parity_rate", "spx", "spx_pace", "vix", "vix_pace")


def chain_checks(values: pl.DataFrame, measures: pl.DataFrame) -> Iterator[pl.DataFrame]:
    measures = measures.with_columns(CHAIN)
    chains = values.filter(kind="chain").join(measures, on=[*SOURCE, "subject", "trade_date"])
    if chains.is_empty():
        return
    vix, spx = values.filter(subject="VIX", kind="index"), values.filter(kind="SPX")
    closes = _closes(vix, "vix").join(_closes(spx, "spx"), on="trade_date", how="full", coalesce=True)
    chains = chains.join(closes, on="trade_date", how="left")
    checked = [
        *_own_quotes(chains),
        *_spx_chains(chains.filter(underlying="SPX"), spx, vix),
        *_both_closes(chains.filter(_IS_CLOSE), closes),
        *_vix_chains(chains.filter(underlying="VIX"), values.filter(kind="future"), vix),
        *(_copies(chains), _other_chains(chains)),
    ]
    yield from checked
    sound = chains.join(pl.concat(checked).filter(pl.col("gap") > 1), on="id", how="anti")
    yield _earlier_levels(sound.filter(underlying="SPX"), spx)
    yield from _yields(values.filter(pl.col("subject").is_in(_SHORT_YIELDS)), sound)


def _closes(closes: pl.DataFrame, name: str) -> pl.DataFrame:
    """The pace is how far the index went on the day, in points."""
    pace = pl.max_horizontal(VALUE.diff().abs(), pl.col("high") - pl.col("low"), 0.0)
    return closes.select("trade_date", VALUE.alias(name), pace.alias(f"{name}_pace"))


def _tolerance(limits: dict[str, tuple[float, float]], units: tuple[pl.Expr, ...], pace: pl.Expr) -> pl.Expr:
    close, other = (a * unit + b * pace for (a, b), unit in zip(limits.values(), units, strict=True))
    return pl.when(_IS_CLOSE).then(close).otherwise(other)


def _own_quotes(chains: pl.DataFrame) -> Iterator[pl.DataFrame]:
    usual, tolerance = LIMITS.parity_slope
    says = "put less call rises by {} for each point of strike, not by 1: prices and strikes differ in unit"
    yield compared(chains, "parity", (pl.col("parity_slope") - usual).abs() / tolerance, says, "parity_slope")
    old = chains.filter(pl.col("expired_quotes") >= LIMITS.expired)
    says = "it has {} live quotes on options that had expired, so it is of an earlier day"
    yield compared(old, "date", c.FALSE, says, "expired_quotes")
    says = "options that expire now still have a time value of {}, so it is of an earlier hour or day"
    gap = pl.col("time_value") / VALUE / LIMITS.time_value / _DAILY
    closes = chains.filter(_IS_CLOSE).with_columns(pl.coalesce("vix", "volatility"))
    yield compared(closes, "date", gap, says, "time_value")


def _spx_chains(chains: pl.DataFrame, spx: pl.DataFrame, vix: pl.DataFrame) -> Iterator[pl.DataFrame]:
    tolerance = _tolerance(LIMITS.chain_to_spx, (_DAILY, _DAILY), pl.col("spx_pace") / pl.col("spx"))
    yield mutual(paired(chains, spx, keep=_KEPT), ("SPX", "chain"), LOG_GAP / (_CARRY + tolerance))
    tolerance = _tolerance(LIMITS.chain_to_vix, (pl.lit(1), OTHER_VALUE), pl.col("vix_pace"))
    gross = pl.max_horizontal(LIMITS.holds_back, LIMITS.chain_to_vix["other"][0] * OTHER_VALUE / tolerance)
    gap, says = (_VOLATILITY - OTHER_VALUE).abs() / tolerance, "the options give a VIX of {}; see"
    pairs = paired(chains, vix, keep=_KEPT)
    yield mutual(pairs, ("VIX", "chain"), gap, says, shown="volatility", holds_back=gross)


def _both_closes(chains: pl.DataFrame, closes: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """An honest close is of 16:00, and then fits the S&P 500, or of 16:15, and then fits the VIX.

    So it may miss one of them by a good deal, but not both. If it fits both of an earlier day, it is old.
    """
    deviations, pace, points = LIMITS.both_closes
    tolerance = _CARRY + deviations * _DAILY + pace * pl.col("spx_pace") / pl.col("spx")
    misses = (VALUE / pl.col("spx")).log().abs() / tolerance, (_VOLATILITY - pl.col("vix")).abs() / points
    chains, closes = chains.drop_nulls(["spx", "vix", "volatility"]), closes.drop_nulls().sort("trade_date")
    says = "with a VIX of {} it fits neither of the day's closes, so it seems to be of another hour or day"
    yield compared(chains, "both closes", pl.min_horizontal(misses), says, "volatility")
    odd = chains.filter(pl.min_horizontal(misses) > 1).drop("^(spx|vix).*$")
    for back in range(1, LIMITS.old_chain + 1) if odd.height else ():
        earlier = odd.join(closes.with_columns(pl.exclude("trade_date").shift(back)), on="trade_date")
        fitting = earlier.filter(misses[0] < 1, misses[1] < 1)
        yield compared(fitting, "date", c.FALSE, "it fits the closes of {} trading days before", pl.lit(back))


def _earlier_levels(chains: pl.DataFrame, spx: pl.DataFrame) -> pl.DataFrame:
    """On a day without a close, the last close or chain before it still tells another index from this one."""
    least, growth, most, days = LIMITS.earlier_level
    seen = pl.concat(x.select("id", "kind", "trade_date", "value") for x in (spx, chains.filter("is_best")))
    earlier = seen.sort("trade_date", "id").select("kind", seen_on="trade_date", seen="value")
    earlier = earlier.with_columns(before_on=pl.col("seen_on").shift(), before=pl.col("seen").shift())
    lone = chains.filter(pl.col("spx").is_null()).sort("trade_date")
    lone = lone.join_asof(
        earlier, left_on="trade_date", right_on="seen_on", allow_exact_matches=False, tolerance=f"{days}d"
    )

    def gap(level: str) -> pl.Expr:
        wait = (pl.col("trade_date") - pl.col(f"{level}_on")).dt.total_days()
        return (VALUE / pl.col(level)).log().abs() / (least + growth * wait.sqrt()).clip(0, most)

    # Either of the last two will do, and one chain alone holds nothing back, since it may be the false one.
    is_firm = (pl.col("kind_right") == "SPX") | ((pl.col("seen") / pl.col("before")).log().abs() < least)
    says, holds_back = "the S&P 500 was last seen near {}", pl.when(is_firm).then(LIMITS.holds_back)
    return compared(lone, c.PAST, pl.min_horizontal(gap("seen"), gap("before")), says, "seen", holds_back)


def _other_chains(chains: pl.DataFrame) -> pl.DataFrame:
    closes = chains.filter(_IS_CLOSE, pl.col("standing") != REPLACED)
    others = closes.select("trade_date", "subject", "expiry_date", "id", "value", "volatility", "rival")
    pairs = closes.join(others, on=["trade_date", "subject"], suffix=OTHER).filter(
        pl.col("rival") != pl.col(f"rival{OTHER}"),
        (pl.col("underlying") == "SPX") | (pl.col("expiry_date") == pl.col(f"expiry_date{OTHER}")),
    )
    volatility = (_VOLATILITY / pl.col(f"volatility{OTHER}")).log().abs() / LIMITS.two_chains["volatility"]
    gap = pl.max_horizontal(LOG_GAP / c.by("underlying", LIMITS.two_chains), volatility)
    return compared(pairs, c.SAME_SUBJECT, gap, "it differs from", None, 1.0)


def _vix_chains(chains: pl.DataFrame, futures: pl.DataFrame, vix: pl.DataFrame) -> Iterator[pl.DataFrame]:
    pace = pl.col("vix_pace").fill_null(LIMITS.unknown["pace"] * VALUE)
    tolerance = _tolerance(LIMITS.chain_to_future, (pl.lit(1), OTHER_VALUE), pace)
    chains = chains.with_columns(partner=future_subject(pl.col("expiry_date")).cast(pl.Categorical))
    pairs = paired(chains, futures.with_columns(partner="subject"), "partner", keep=_KEPT)
    yield mutual(pairs, ("future", "chain"), (VALUE - OTHER_VALUE).abs() / tolerance)
    yield mutual(paired(chains, vix), ("VIX", "chain"), LOG_GAP / LIMITS.future_to_vix)


def _copies(chains: pl.DataFrame) -> pl.DataFrame:
    """A chain with the quotes of an earlier day. If it fits its day better, the earlier may be the copy."""
    stock_miss = (VALUE / pl.when(underlying="SPX").then("spx")).log().abs() * 100
    misfit = pl.sum_horizontal(stock_miss, (_VOLATILITY - pl.col("vix")).abs())
    sums = (
        chains.select("id", "trade_date", "subject", misfit=misfit, sum=pl.col("fingerprint").str.split(" "))
        .with_columns(expiries=pl.col("sum").list.len())
        .explode("sum")
        .drop_nulls("sum")
    )
    first = sums.sort("trade_date", "id").unique(["subject", "sum"], keep="first")
    wait = (pl.col("trade_date") - pl.col("trade_date_first")).dt.total_days()
    shared = sums.join(first, on=["subject", "sum"], suffix="_first").filter(wait > 0)
    shared = shared.filter(pl.len().over("id", "id_first") * 2 > pl.col("expiries"))
    fits_better = (pl.col("misfit") > 0) & (pl.col("misfit") < pl.col("misfit_first"))
    gap = pl.when(fits_better).then(c.DOUBTFUL).otherwise(c.FALSE)
    return compared(shared, "copy", gap, "it has the very quotes of the chain of {} days before", wait)


def _yields(yields: pl.DataFrame, chains: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Options are financed at up to a point above bills. Only a wrong unit holds a yield back."""
    least, tolerance, unit_gap, fit = LIMITS.parity_rate
    rate, says = 100 * pl.col("parity_rate"), "the day's options imply a rate of {} percent"
    pairs = paired(chains.filter(rate > least), yields, keep=_KEPT)
    gap = (OTHER_VALUE - rate).abs() / tolerance
    is_a_unit = pl.any_horizontal((OTHER_VALUE * unit / rate - 1).abs() < fit for unit in (100, 0.01))
    is_a_unit &= (OTHER_VALUE - rate).abs() > unit_gap
    wrong = pairs.filter(is_a_unit).select("parity_rate", id=f"id{OTHER}")
    yield compared(wrong, "unit", c.FALSE, says, rate)
    names = pl.col(f"subject{OTHER}"), "chain"
    yield mutual(pairs.filter(~is_a_unit), names, gap, f"{says}; see", shown=rate, holds_back=float("inf"))
