"""Whose word a file is. `vixhouse status` asks too, so this imports nothing slow."""

import re

#: In the order in which they are believed.
STANDINGS = PUBLISHER, OTHER, PROVISIONAL, REPLACED = "publisher", "other", "provisional", "replaced"
# The names under which Cboe, FRED and the Treasury hand out a series, with a browser's "(2)" or without.
_PUBLISHERS_NAME = re.compile(
    r"(?i)([a-z0-9]+_History|vixcurrent|vixarchive|DGS\w+|DSWP1|TEDRATE|fredgraph|FRB_H15"
    r"|(daily-treasury|(par-)?yield-curve)-[\w-]+)( ?\(\d+\))?\."
)


def standing(file_name: str, layout: str | None, is_replaced: bool = False) -> str:
    if is_replaced or layout == "cboe_settlements":
        return REPLACED if is_replaced else PROVISIONAL
    is_publishers = str(layout).startswith(("cboe_", "datashop_"))
    return PUBLISHER if is_publishers or _PUBLISHERS_NAME.match(file_name) else OTHER
