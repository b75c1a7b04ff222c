"""Finds the columns of VIX futures prices: a row a contract and day, or columns for each contract."""

from analytics.calendars import FUTURES_LAUNCH, vix_monthly_expiry
from assets.raw.formats import dates
from assets.raw.layouts import contract_names, series_names
from assets.raw.layouts.columns import COUNTS, PRICES, Column, assigned, by_owner, dated, places_of
from assets.raw.layouts.layout import Header, Layout, Places, terms
from assets.raw.layouts.vocabulary import spelled

_FIELDS = ("expiry_date", "contract", "product", "is_weekly", *PRICES, *COUNTS)
_DETAILS = spelled(
    "expiry_date", "product", "is_weekly", "open", "high", "low", "close", "bid", "ask", *COUNTS
)

LAYOUTS = (
    Layout(
        "cboe_settlements",
        "futures",
        {"contract": "symbol", "product": "product", "expiry_date": "expirationdate"}
        | {"settle": "price " + spelled("settle")["settle"]},
        spelled("trade_date"),
        source="Cboe's daily settlement list",
    ),
    Layout(
        "cboe_futures",
        "futures",
        spelled("trade_date", "settle") | {"contract": "futures"},
        _DETAILS,
        source="Cboe's contract files, old and current",
    ),
)
FUTURES_TABLE = Layout(
    "futures_table", "futures", {}, source="any table of futures with settlements or closes"
)
FUTURES_QUOTES = Layout(
    "futures_quotes", "futures", {}, source="any table of futures with bids and asks only"
)


def futures_places(header: Header) -> Places:
    """The fields of a table of futures, if this were one. A contract's own are named as `settle:VXZ18`."""
    groups = by_owner(header)
    owned: Places = {}
    for owner, group in _joined(groups).items():
        found = _prices(group) if owner else {}
        if found and (name := _contract(owner, found)):
            owned |= places_of(found | assigned(group, ["trade_date"]), name)
    shared, when = groups[""], dated(header, groups[""])
    if owned and (
        terms(owned) & {"expiry_date", "contract"} or _are_contracts([owner for owner in groups if owner])
    ):
        return places_of(when) | owned
    found = _prices([column for column in shared if column not in when.values()])
    named = [column for column in shared if column.word in ("futures", "contract", "symbol", "ticker")]
    if named and "contract" not in found:
        # Symbols of other products only, or expiries in place of symbols: the reader judges each.
        found["contract"] = named[0]
    return places_of(when | found)


def _are_contracts(names: list[str]) -> bool:
    """A column named K20 or Jan2020 may be anything, but contracts follow each other month by month."""
    labels = filter(None, map(contract_names.read_label, names))
    months = {12 * int(label.year_digits[-2:]) + label.month for label in labels}
    is_run = any(month + 1 in months for month in months)
    return is_run or any(contract_names.is_symbol(name) or dates.read_day(name) for name in names)


def _joined(groups: dict[str, list[Column]]) -> dict[str, list[Column]]:
    """VX1 and vx1_expiry are of one owner."""
    joined: dict[str, list[Column]] = {}
    for owner, group in groups.items():
        place = contract_names.position(f"F{owner}" if owner.isdigit() else owner)
        joined.setdefault(f"VX{place}" if place else owner, []).extend(group)
    return joined


def _contract(owner: str, found: dict[str, Column]) -> str | None:
    if series_names.is_known(owner) and "contract" not in found:
        return None
    if {"expiry_date", "contract"} & set(found):
        is_named = (
            "contract" in found or contract_names.position(owner) or _are_vix_expiries(found["expiry_date"])
        )
        return owner if is_named else contract_names.as_symbol(owner)
    expiry = dates.read_day(owner)
    return contract_names.as_symbol(owner) or (expiry.isoformat() if expiry else None)


def _are_vix_expiries(column: Column) -> bool:
    days = [stamp.date() for cell in column.cells if (stamp := dates.read_any_order(cell))]
    return bool(days) and all(
        day > FUTURES_LAUNCH and day == vix_monthly_expiry(day.year, day.month) for day in days
    )


def _prices(columns: list[Column]) -> dict[str, Column]:
    """A lone price of no stated kind is taken as the settlement; beside an open or a high it is the close."""
    found = assigned(columns, _FIELDS)
    if price := found.pop("value", None) or found.get("adjusted_close"):
        is_close = not {"open", "high", "low", "settle"}.isdisjoint(found)
        found = {"close" if is_close or "close" in found else "settle": price} | found
    found.pop("adjusted_close", None)
    return found
