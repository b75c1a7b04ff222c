"""Writes the site from the published file."""

from datetime import date
from pathlib import Path

from assets.warehouse.home import Home
from assets.warehouse.published import SIMULATED_NOTICE, connect, is_simulated


def write_site(home: Home, day: date | None = None) -> Path:
    """Returns the first page."""
    with connect(home) as db:
        notice = SIMULATED_NOTICE if is_simulated(db) else ""
        curve = db.execute(
            "from marts.term_structure_daily where trade_date <= ? order by trade_date desc limit 1",
            [day or date.max],
        ).pl()
    home.report.mkdir(exist_ok=True)
    page = home.report / "index.html"
    page.write_text(f"<!doctype html><title>vixhouse</title>{notice}{curve._repr_html_()}", encoding="utf-8")
    return page
