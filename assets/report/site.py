"""Writes the site."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cache
from importlib.resources import files
from pathlib import Path

from assets.files import delete, move_into_place
from assets.finding import Finding
from assets.home import Home
from assets.report._contracts import Contracts
from assets.report._explorer import explorer_page
from assets.report._history import history_page
from assets.report._market.page import market_page
from assets.report._papers import all_papers, paper_page, users_pages
from assets.report._positions import positions_page
from assets.report._quality import quality_page
from assets.report._scoreboard import scoreboard_page
from assets.report._signals.page import signals_page
from assets.report.age import mark_as_old, our_pages, site_lock
from assets.report.blocks import Missing, Page
from assets.report.html import render
from assets.report.morning import morning_page
from assets.report.rules_page import rules_page
from assets.report.source import OLDER_FILE_ERRORS, OLDER_SNAPSHOT, Source, open_source
from assets.report.words import slug

_FIRST_PAGE = "index.html"


def write_site(home: Home, day: date | None = None, status: Sequence[Finding] | None = None) -> Path:
    """Returns the first page. With `day`, the market's pages know nothing of later days."""
    published = _identity(home.database)
    with open_source(home, day, status) as source:
        pages, warnings = _pages(source), source.warnings()
    contents = {path.name: path.read_bytes() for path in sorted((Path(__file__).parent / "static").iterdir())}
    contents["plotly.min.js"] = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    contents |= {
        f"{page.name}.html": render(page, pages, source.is_simulated, warnings).encode()
        for page in pages[::-1]
    }
    _replace_site(home.report, contents)
    # A build may have published meanwhile, and marked only the pages before these.
    if _identity(home.database) != published:
        mark_as_old(home.report)
    return home.report / _FIRST_PAGE


def _identity(database: Path) -> int | None:
    return database.stat().st_mtime_ns if database.exists() else None


def _pages(source: Source) -> list[Page]:
    contracts, papers = cache(lambda: Contracts.read(source)), all_papers()
    replication = cache(lambda: source.study_table("replication"))
    makers: dict[str, Callable[[], list[Page]]] = {
        "Morning": lambda: [morning_page(source)],
        "Market": lambda: [market_page(source, contracts())],
        "Explorer": lambda: [explorer_page(source, contracts())],
        "History": lambda: [history_page(source, contracts())],
        "Positions": lambda: [positions_page(source)],
        "Signals": lambda: [signals_page(source)],
        "Rules": lambda: [rules_page(source)],
        "Papers": lambda: [paper_page(source, paper, replication()) for paper in papers],
        "Scoreboard": lambda: [scoreboard_page(source, papers, replication())],
        "Data quality": lambda: [quality_page(source)],
        "Your studies": lambda: users_pages(source, pages),
    }
    pages: list[Page] = []
    for label, make in makers.items():
        try:
            pages += make()
        except OLDER_FILE_ERRORS:
            # A snapshot cannot be built again, so the rest of its report is still written.
            if not source.snapshot:
                raise
            name = {"Morning": "index", "Data quality": "quality"}.get(label, slug(label))
            pages.append(Page(name, label, label, "", [], [Missing(OLDER_SNAPSHOT)]))
    return pages


def _replace_site(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Nothing is replaced until all is written, and then each file in one rename. A user's own files stay."""
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / ".draft"
    with site_lock(folder):
        delete(draft)
        draft.mkdir()
        try:
            for name, content in contents.items():
                (draft / name).write_bytes(content)
            for name in contents:
                move_into_place(draft / name, folder / name)
        finally:
            delete(draft)
        for retired in (page for page in our_pages(folder) if page.name not in contents):
            retired.unlink()
