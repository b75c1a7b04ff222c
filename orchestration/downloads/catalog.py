"""What there is to download, and where."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from analytics import calendars
from assets.raw.layouts.series_names import canonical

GROUPS = ("chains", "futures", "indices", "rates")
INDICES = ("VIX", "VIX9D", "VIX3M", "VIX6M", "VVIX", "VIN", "VIF", "SPX")
TREASURY_SERIES = tuple(f"DGS{tenor}" for tenor in ("1MO", "3MO", "6MO", 1, 2, 3, 5, 7, 10, 20, 30))
DISCONTINUED = {"TEDRATE": date(2022, 1, 21)}
UNDERLYINGS = ("SPX", "VIX")
NEVER_LISTED = frozenset({(2004, 4), (2004, 12), (2005, 4), (2005, 7), (2005, 9)})
CONTRACT_LIST_PATH = "/us/futures/market_statistics/historical_data/product/list/VX/"
CONTRACTS_FOLDER = "/data/us/futures/market_statistics/historical_data/VX/"
CHAINS_NOTICE = (
    "Cboe's quote pages prohibit downloading delayed quotes by program, and Cboe blocks those who do. "
    "Download chains only with its permission. Otherwise, save the quote tables by hand into the inbox."
)
#: Since 2008 at least the next five months have always been listed.
LISTED_AHEAD = timedelta(days=150)

_FURTHER_INDICES = ("SKEW", "VIX1Y", "VIX1D", "VRO")
_COSTS = {
    "VIX": "there is no basis, fair value or bound from the indices, and most studies cannot run",
    **dict.fromkeys(
        ("VIX9D", "VIX3M", "VIX6M", "VIX1Y"), "the bounds from the indices are coarser, or end sooner"
    ),
    **dict.fromkeys(("VIN", "VIF"), "Daigler's convexity of 2008 to 2014 needs chains"),
    **dict.fromkeys(("VVIX", "SKEW"), "the index recomputed from chains has no published close beside it"),
    "SPX": "realized volatility and the studies' stock returns are missing",
    "DGS3MO": "the futures indices have no total return, and options take their rate from other data",
    **{name: "options take their rate from other data" for name in TREASURY_SERIES if name != "DGS3MO"},
    "TEDRATE": "the studies' regressions lack the TED spread",
}
_COST_OF_A_SERIES = "staging.series lacks those values, which no mart needs"
_COST_OF_A_MONTHLY = "the curve and the futures indices have holes"
_COST_OF_A_WEEKLY = "the weekly contracts are incomplete; the curve does not use them"
_MONTH_CODES = "FGHJKMNQUVXZ"
_CURRENT_LAYOUT_START = date(2013, 1, 1)
_ARCHIVE_END = date(2013, 12, 31)
# The current layout has no settles before 2013-05-20. The archive has them, also for early 2014's contracts.
_ARCHIVE_OVERLAP_END = date(2014, 2, 28)
_FIRST_WEEKLY_EXPIRY = date(2015, 8, 5)
_MONTHLIES_AHEAD, _WEEKLIES_AHEAD = timedelta(days=300), timedelta(weeks=7)


@dataclass(frozen=True)
class Target:
    #: The file's name in its group's folder. For a chain, the underlying.
    name: str
    path: str
    #: What the file must hold: a series, an underlying, or a contract's expiry.
    subject: str
    #: The day of the last row, for a file that will then stop growing.
    ends: date | None = None
    #: If true, "no such file" is a failure.
    must_exist: bool = False
    #: Nothing says that it exists, so "no such file" is remembered for a while.
    is_guess: bool = False
    #: What the warehouse lacks without it. The words follow "Without FILE,".
    cost: str = _COST_OF_A_SERIES


def index_targets(chosen: Iterable[str] = ()) -> list[Target]:
    """`chosen` are the user's own series. One that does not exist may be misspelt, so it is a failure."""
    folder, needed = "/api/global/us_indices/daily_prices", ("VIX", *chosen)
    return [
        _series_target(name, f"{name}_History.csv", f"{folder}/{name}_History.csv", must_exist=name in needed)
        for name in dict.fromkeys((*INDICES, *_FURTHER_INDICES, *needed))
    ]


def rate_targets(chosen: Iterable[str] = ()) -> list[Target]:
    needed = ("DGS3MO", *chosen)
    return [
        _series_target(name, f"{name}.csv", f"/graph/fredgraph.csv?id={name}", must_exist=name in needed)
        for name in dict.fromkeys((*TREASURY_SERIES, *DISCONTINUED, *needed))
    ]


def chain_targets() -> list[Target]:
    folder, cost = "/api/global/delayed_quotes/options", "the day has no measures from that chain"
    return [Target(name, f"{folder}/_{name}.json", name, must_exist=True, cost=cost) for name in UNDERLYINGS]


def futures_targets(today: date, listed: set[date] | None) -> list[Target]:
    """Newest first. Without Cboe's list, the calendar says which weekly contracts there may be."""
    monthly = set(calendars.vix_monthly_expiries(_CURRENT_LAYOUT_START, today + _MONTHLIES_AHEAD))
    known = {expiry for expiry in monthly if expiry > _ARCHIVE_END} | (listed or set())
    expiries = known | (_weekly_expiries(today) if listed is None else set())
    archived = calendars.vix_monthly_expiries(calendars.FUTURES_LAUNCH, _ARCHIVE_OVERLAP_END)
    return [
        *(_current_target(expiry, is_guess=expiry not in known) for expiry in sorted(expiries, reverse=True)),
        *(_archive_target(day) for day in reversed(archived) if (day.year, day.month) not in NEVER_LISTED),
    ]


def known_cboe_paths() -> list[str]:
    """Files that always exist, so a 403 for them means that this machine is blocked."""
    return [index_targets()[0].path, _archive_target(calendars.vix_monthly_expiry(2004, 5)).path]


def listed_expiries(contract_list: bytes) -> set[date]:
    """Only the dates are taken, so that the list cannot choose an address or a file name."""
    try:
        contracts = [contract for year in json.loads(contract_list).values() for contract in year]
        expiries = {
            date.fromisoformat(contract["expire_date"][:10])
            for contract in contracts
            if contract.get("futures_root", "VX") == "VX"
        }
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError("the answer is not a list of contracts") from None
    if not expiries:
        raise ValueError("the list is empty")
    return {expiry for expiry in expiries if calendars.FUTURES_LAUNCH < expiry < calendars.LAST_DAY}


def _weekly_expiries(today: date) -> set[date]:
    weeks = (today + _WEEKLIES_AHEAD - _FIRST_WEEKLY_EXPIRY).days // 7
    return {calendars.vix_expiry(_FIRST_WEEKLY_EXPIRY + timedelta(weeks=n)) for n in range(weeks + 1)}


def _series_target(symbol: str, name: str, path: str, *, must_exist: bool) -> Target:
    cost = _COSTS.get(symbol, _COST_OF_A_SERIES)
    return Target(name, path, canonical(symbol), DISCONTINUED.get(symbol), must_exist, cost=cost)


def _current_target(expiry: date, *, is_guess: bool) -> Target:
    name = f"VX_{expiry}.csv"
    is_monthly = expiry == calendars.vix_monthly_expiry(expiry.year, expiry.month)
    cost = _COST_OF_A_MONTHLY if is_monthly else _COST_OF_A_WEEKLY
    return Target(name, CONTRACTS_FOLDER + name, str(expiry), expiry, is_guess=is_guess, cost=cost)


def _archive_target(expiry: date) -> Target:
    name = f"CFE_{_MONTH_CODES[expiry.month - 1]}{expiry:%y}_VX.csv"
    path = f"/resources/futures/archive/volume-and-price/{name}"
    ends, is_guess = min(expiry, _ARCHIVE_END), expiry > _ARCHIVE_END
    return Target(name, path, str(expiry), ends, is_guess=is_guess, cost=_COST_OF_A_MONTHLY)
