"""Witnesses on option chains: put-call parity, the day's closes, the futures, and earlier chains."""

from collections.abc import Iterator

import polars as pl

from assets.raw.quality._claims import SOURCE, future_subject
from assets.raw.quality._neighbours import SAME_SUBJECT
from assets.raw.quality._testimony import CONTRADICTS_AT, OTHER, mutual, paired, testimony

_VALUE, _OTHER_VALUE = pl.col("value"), pl.col(f"value{OTHER}")
_IS_CLOSE = pl.col("snapshot") == "close"
_GAP = (_VALUE / _OTHER_VALUE).log().abs()
_VOLATILITY_WITHOUT_A_VIX = 40.0
_LOWEST_TELLING_RATE = 0.5


def chain_evidence(claims: pl.DataFrame, measures: pl.DataFrame) -> Iterator[pl.DataFrame]:
    chains = claims.filter(kind="chain")
    if chains.is_empty():
        return
    chains = chains.join(
        measures.with_columns(subject=pl.col("underlying") + " chain"), on=[*SOURCE, "subject", "trade_date"]
    )
    says = "put less call rises by {} for each point of strike, not by 1: prices and strikes differ in unit"
    heard = [testimony(chains, "parity", (pl.col("parity_slope") - 0.99).abs() / 0.05, says, "parity_slope")]
    vix, spx = (
        _with_pace(claims.filter(subject=name, kind=kind))
        for name, kind in (("VIX", "index"), ("SPX", "SPX"))
    )
    chains = _with_close(_with_close(chains, vix, "vix"), spx, "spx")
    heard += _spx_chains(chains.filter(underlying="SPX"), spx, vix)
    heard += _vix_chains(chains.filter(underlying="VIX"), claims.filter(kind="future"), vix)
    heard += [_copies(chains), _other_chains(chains)]
    yield from heard
    undisputed = chains.join(pl.concat(heard).filter(pl.col("strain") > 1), on="id", how="anti")
    yield _earlier_levels(undisputed.filter(underlying="SPX"), spx)
    yield _yields(claims.filter(pl.col("subject").str.contains(r"^DGS(\dMO|1|2)$")), undisputed)


def _with_pace(closes: pl.DataFrame) -> pl.DataFrame:
    """`pace` is how far the index went on the day, in points."""
    change = _VALUE.diff().over("line", order_by="trade_date").abs()
    return closes.with_columns(pace=pl.max_horizontal(change, pl.col("high") - pl.col("low"), 0.0))


def _with_close(chains: pl.DataFrame, closes: pl.DataFrame, name: str) -> pl.DataFrame:
    standing = closes.filter("stands").select(
        "trade_date", _VALUE.alias(name), pl.col("pace").alias(f"{name}_pace")
    )
    return chains.join(standing, on="trade_date", how="left")


def _spx_chains(chains: pl.DataFrame, spx: pl.DataFrame, vix: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """An honest close is of 16:00, and then fits the S&P 500, or of 16:15, and then fits the VIX.

    So it may miss one of them by a good deal, but not both.
    """
    daily = pl.col("vix").fill_null(_VOLATILITY_WITHOUT_A_VIX) / 100 / 252**0.5
    stock_pace, vix_pace = pl.col("spx_pace") / pl.col("spx"), pl.col("vix_pace")
    # Without a rate, the level is a forward.
    carry = pl.when(pl.col("parity_rate").is_null()).then(0.05 * pl.col("days") / 365).otherwise(0)
    tolerance = carry + pl.when(_IS_CLOSE).then(daily + 0.1 * stock_pace).otherwise(3 * daily + stock_pace)
    yield mutual(paired(chains, spx), ("SPX", "chain"), _GAP / tolerance, "it is out of line with")

    miss = (pl.col("volatility") - _OTHER_VALUE).abs()
    tolerance = pl.when(_IS_CLOSE).then(0.5 + 0.45 * vix_pace).otherwise(0.25 * _OTHER_VALUE + vix_pace)
    gross = pl.max_horizontal(1.5, 0.25 * _OTHER_VALUE / tolerance)
    pairs = paired(chains, vix)
    forth = testimony(
        pairs, "VIX", miss / tolerance, "its quotes give a VIX of {}, unlike", "volatility", gross
    )
    yield forth
    yield forth.with_columns(
        id="against", against="id", witness=pl.lit("chain"), says=pl.lit("a VIX of {} follows from")
    )

    closes = chains.filter(_IS_CLOSE).drop_nulls(["spx", "vix", "volatility"])
    stock_miss = (_VALUE / pl.col("spx")).log().abs() / (carry + 0.3 * daily + 0.03 * stock_pace)
    vix_miss = (pl.col("volatility") - pl.col("vix")).abs() / 0.3
    says = "with a VIX of {} it fits neither of the day's closes, so it seems to be of another hour or day"
    yield testimony(closes, "both closes", pl.min_horizontal(stock_miss, vix_miss), says, "volatility")


def _earlier_levels(chains: pl.DataFrame, spx: pl.DataFrame) -> pl.DataFrame:
    """On a day without a close, the last close or chain before it still tells another index from this one."""
    sources = ((spx, True), (chains.filter("stands"), False))
    earlier = (
        pl.concat(
            rows.select("id", seen_on="trade_date", seen="value", is_close=is_close)
            for rows, is_close in sources
        )
        .sort("seen_on", "id")
        .select(
            "seen_on", "seen", "is_close", before_on=pl.col("seen_on").shift(), before=pl.col("seen").shift()
        )
    )
    lone = chains.filter(pl.col("spx").is_null()).sort("trade_date")
    lone = lone.join_asof(
        earlier, left_on="trade_date", right_on="seen_on", allow_exact_matches=False, tolerance="730d"
    )

    def strain(level: str) -> pl.Expr:
        wait = (pl.col("trade_date") - pl.col(f"{level}_on")).dt.total_days()
        return (_VALUE / pl.col(level)).log().abs() / (0.2 + 0.06 * wait.sqrt()).clip(0, 0.55)

    # Either of the last two will do, and one chain alone holds nothing back, since it may be the false one.
    is_firm = pl.col("is_close") | ((pl.col("seen") / pl.col("before")).log().abs() < 0.2)
    contradicts_at = pl.when(is_firm).then(CONTRADICTS_AT).otherwise(float("inf"))
    says = "the S&P 500 was last seen near {}"
    return testimony(
        lone, "past", pl.min_horizontal(strain("seen"), strain("before")), says, "seen", contradicts_at
    )


def _other_chains(chains: pl.DataFrame) -> pl.DataFrame:
    """Two vendors' closes of one day may be of 16:00 and 16:15, and no further apart than that."""
    closes = chains.filter(_IS_CLOSE)
    others = closes.select("trade_date", "subject", "expiry_date", "id", "value", "volatility", "rival")
    pairs = closes.join(others, on=["trade_date", "subject"], suffix=OTHER).filter(
        pl.col("rival") != pl.col(f"rival{OTHER}"),
        (pl.col("underlying") == "SPX") | (pl.col("expiry_date") == pl.col(f"expiry_date{OTHER}")),
    )
    level = _GAP / pl.when(underlying="SPX").then(0.04).otherwise(0.4)
    volatility = (pl.col("volatility") / pl.col(f"volatility{OTHER}")).log().abs() / 0.25
    return testimony(pairs, SAME_SUBJECT, pl.max_horizontal(level, volatility), "it differs from", None, 1.0)


def _vix_chains(chains: pl.DataFrame, futures: pl.DataFrame, vix: pl.DataFrame) -> Iterator[pl.DataFrame]:
    pace = pl.col("vix_pace").fill_null(0.1 * _VALUE)
    tolerance = pl.when(_IS_CLOSE).then(0.25 + 0.4 * pace).otherwise(0.15 * _OTHER_VALUE + pace)
    pairs = paired(
        chains.with_columns(partner=future_subject(pl.col("expiry_date"))),
        futures.with_columns(partner="subject"),
        "partner",
    )
    yield mutual(
        pairs, ("future", "chain"), (_VALUE - _OTHER_VALUE).abs() / tolerance, "it is out of line with"
    )
    yield mutual(paired(chains, vix), ("VIX", "chain"), _GAP / 0.75, "it is out of line with")


def _copies(chains: pl.DataFrame) -> pl.DataFrame:
    """A chain with the quotes of an earlier day. If it fits its day better, the earlier may be the copy."""
    misfit = pl.sum_horizontal(
        (_VALUE / pl.when(underlying="SPX").then("spx")).log().abs() * 100,
        (pl.col("volatility") - pl.col("vix")).abs(),
    )
    sums = (
        chains.select("id", "trade_date", "subject", misfit=misfit, sum=pl.col("fingerprint").str.split(" "))
        .with_columns(expiries=pl.col("sum").list.len())
        .explode("sum")
        .drop_nulls("sum")
    )
    first = sums.sort("trade_date", "id").unique(["subject", "sum"], keep="first")
    shared = (
        sums.join(first, on=["subject", "sum"], suffix="_first")
        .filter(pl.col("trade_date") > pl.col("trade_date_first"))
        .group_by("id", "id_first")
        .agg(
            pl.first("expiries", "misfit", "misfit_first"),
            pl.len(),
            wait=(pl.col("trade_date") - pl.col("trade_date_first")).first(),
        )
        .filter(pl.col("len") * 2 > pl.col("expiries"))
    )
    fits_better = (pl.col("misfit") > 0) & (pl.col("misfit") < pl.col("misfit_first"))
    strain = pl.when(fits_better).then(1.2).otherwise(2.0)
    says = "it has the very quotes of the chain of {} days before"
    return testimony(shared, "copy", strain, says, pl.col("wait").dt.total_days())


def _yields(yields: pl.DataFrame, chains: pl.DataFrame) -> pl.DataFrame:
    """Options are financed at up to a point above bills. Only a wrong unit holds a yield back."""
    rates = chains.group_by("trade_date").agg(parity=100 * pl.col("parity_rate").median())
    rows = yields.join(rates.filter(pl.col("parity") > _LOWEST_TELLING_RATE), on="trade_date")
    times = pl.max_horizontal(_VALUE / pl.col("parity"), pl.col("parity") / _VALUE)
    is_a_unit = (_VALUE > 0) & (times > 5)
    says = "the day's options imply a rate of {} percent"
    strain = (_VALUE - pl.col("parity")).abs() / pl.when(is_a_unit).then(2.0).otherwise(3.0)
    return testimony(
        rows, "parity rate", strain, says, "parity", pl.when(is_a_unit).then(1.0).otherwise(float("inf"))
    )
