"""What there is to download, and where."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta

from analytics import calendars
from assets.raw.layouts.series_names import canonical

GROUPS = ("chains", "futures", "indices", "rates", "positions")
INDICES = ("VIX", "VIX9D", "VIX3M", "VIX6M", "VVIX", "VIN", "VIF", "SPX")
TREASURY_SERIES = tuple(f"DGS{tenor}" for tenor in ("1MO", "3MO", "6MO", 1, 2, 3, 5, 7, 10, 20, 30))
DISCONTINUED = {"TEDRATE": date(2022, 1, 21)}
UNDERLYINGS = ("SPX", "VIX")
NEVER_LISTED = frozenset({(2004, 4), (2004, 12), (2005, 4), (2005, 7), (2005, 9)})
CONTRACT_LIST_PATH = "/us/futures/market_statistics/historical_data/product/list/VX/"
CONTRACTS_FOLDER = "/data/us/futures/market_statistics/historical_data/VX/"
CBOE_TERMS = "Cboe's terms are reported to allow one copy of its files, for personal, non-commercial use."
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
_COST_BESIDE_THE_TREASURY = "those yields must come from the Treasury's own files"
_COST_OF_A_MONTHLY = "the curve and the futures indices have holes"
_COST_OF_A_WEEKLY = "the weekly contracts are incomplete; the curve does not use them"
_MONTH_CODES = "FGHJKMNQUVXZ"
_CURRENT_LAYOUT_START = date(2013, 1, 1)
_ARCHIVE_END = date(2013, 12, 31)
# The current layout has no settles before 2013-05-20. The archive has them, also for early 2014's contracts.
_ARCHIVE_OVERLAP_END = date(2014, 2, 28)
_FIRST_WEEKLY_EXPIRY = date(2015, 8, 5)
_TREASURY_ARCHIVE_YEARS = range(1990, 2025)
# The CFTC's yearly files start here. Its API has the reports from 2006.
_FIRST_YEAR_OF_POSITIONS = 2010
_MONTHLIES_AHEAD, _WEEKLIES_AHEAD = timedelta(days=300), timedelta(weeks=7)


@dataclass(frozen=True)
class Target:
    #: The file's name in its group's folder. For a chain, the underlying.
    name: str
    path: str
    #: What the file must hold: a series, an underlying, a contract's expiry or a report. If empty, any rows.
    subject: str
    #: The day of the last row, for a file that will then stop growing.
    ends: date | None = None
    #: If true, "no such file" is a failure.
    must_exist: bool = False
    #: Nothing says that it exists, so "no such file" is remembered for a while.
    is_guess: bool = False
    #: What the warehouse lacks without it. The words follow "Without FILE,".
    cost: str = _COST_OF_A_SERIES
    #: The setting that holds its base address.
    address: str = "cboe_files_url"
    #: From this day on it no longer changes, whatever its last row.
    final_from: date | None = None
    #: It may be there before it has a row.
    may_be_empty: bool = False
    #: It only brings early what another file will bring, so its failure is no fault.
    is_advance: bool = False


def index_targets(chosen: Iterable[str] = ()) -> list[Target]:
    """`chosen` are the user's own series. One that does not exist may be misspelt, so it is a failure."""
    folder, needed = "/api/global/us_indices/daily_prices", ("VIX", *chosen)
    return [
        _series_target(name, f"{name}_History.csv", f"{folder}/{name}_History.csv", must_exist=name in needed)
        for name in dict.fromkeys((*INDICES, *_FURTHER_INDICES, *needed))
    ]


def fred_targets(chosen: Iterable[str] = (), key: str = "", *, asks_treasury: bool = False) -> list[Target]:
    """Through FRED's API if there is a key."""
    needed = ("DGS3MO", *chosen)
    ending, path = ".csv", "/graph/fredgraph.csv?id={}"
    if key:
        ending, path = ".json", f"/fred/series/observations?series_id={{}}&file_type=json&api_key={key}"
    targets = []
    for name in dict.fromkeys((*TREASURY_SERIES, *DISCONTINUED, *needed)):
        target = _series_target(name, name + ending, path.format(name), must_exist=name in needed)
        cost = _COST_BESIDE_THE_TREASURY if asks_treasury and name in TREASURY_SERIES else target.cost
        targets.append(replace(target, address="fred_url", cost=cost))
    return targets


def treasury_archive() -> Target:
    name = f"yield-curve-rates-{_TREASURY_ARCHIVE_YEARS[0]}-{_TREASURY_ARCHIVE_YEARS[-1]}.csv"
    path = f"/system/files/276/{name}"
    return Target(name, path, "DGS3MO", is_guess=True, address="treasury_url", final_from=date.min)


def treasury_years(today: date, *, has_archive: bool, is_needed: bool) -> list[Target]:
    """Without the archive, whose name may change, the years since the first future stand in for it."""
    first = _TREASURY_ARCHIVE_YEARS.stop if has_archive else calendars.FUTURES_LAUNCH.year
    path = "/resource-center/data-chart-center/interest-rates/daily-treasury-rates.csv/{0}/all"
    path += "?type=daily_treasury_yield_curve&field_tdr_date_value={0}&_format=csv"
    cost = "those years have no yields, unless another file holds them"
    model = Target("daily-treasury-rates_{}.csv", path, "DGS3MO", cost=cost, address="treasury_url")
    return [replace(x, must_exist=is_needed and not x.is_guess) for x in _yearly(model, first, today)]


def position_targets(today: date) -> list[Target]:
    name, cost = "fut_fin_txt_{}.zip", "marts.positions_weekly lacks those weeks"
    model = Target(name, f"/files/dea/history/{name}", "futures_only", cost=cost, address="cftc_url")
    return _yearly(model, _FIRST_YEAR_OF_POSITIONS, today)


def settlement_target(day: date) -> Target:
    """Cboe rewrites the contracts' files only at night, and has this one soon after the close."""
    return Target(
        f"settlement_{day}.csv",
        f"/us/futures/market_statistics/settlement/csv?dt={day}",
        "",
        is_guess=True,
        address="cboe_site_url",
        may_be_empty=True,
        is_advance=True,
    )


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


def _yearly(model: Target, first: int, today: date) -> list[Target]:
    """A year's file may be missing in its first days, and gains its last rows late after a shutdown."""
    return [
        replace(
            model,
            name=model.name.format(year),
            path=model.path.format(year),
            final_from=date(year + 1, 4, 1),
            is_guess=today < date(year, 2, 1),
            may_be_empty=today < date(year, 2, 1),
        )
        for year in range(today.year, first - 1, -1)
    ]


def _series_target(symbol: str, name: str, path: str, *, must_exist: bool) -> Target:
    cost = _COSTS.get(symbol, _COST_OF_A_SERIES)
    return Target(name, path, canonical(symbol), DISCONTINUED.get(symbol), must_exist, cost=cost)


def _current_target(expiry: date, *, is_guess: bool) -> Target:
    name = f"VX_{expiry}.csv"
    is_monthly = expiry == calendars.vix_monthly_expiry(expiry.year, expiry.month)
    cost = _COST_OF_A_MONTHLY if is_monthly else _COST_OF_A_WEEKLY
    path = CONTRACTS_FOLDER + name
    return Target(name, path, str(expiry), expiry, is_guess=is_guess, cost=cost, may_be_empty=True)


def _archive_target(expiry: date) -> Target:
    name = f"CFE_{_MONTH_CODES[expiry.month - 1]}{expiry:%y}_VX.csv"
    path = f"/resources/futures/archive/volume-and-price/{name}"
    ends, is_guess = min(expiry, _ARCHIVE_END), expiry > _ARCHIVE_END
    return Target(
        name, path, str(expiry), ends, is_guess=is_guess, cost=_COST_OF_A_MONTHLY, may_be_empty=True
    )
