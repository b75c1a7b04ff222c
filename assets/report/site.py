"""Writes the site, from the published file alone."""

from collections.abc import Mapping
from datetime import date
from importlib.resources import files
from pathlib import Path

from filelock import FileLock

from assets.files import delete, move_into_place
from assets.home import Home
from assets.report._contracts import Contracts
from assets.report._explorer import explorer_page
from assets.report._history import history_page
from assets.report._market.page import market_page
from assets.report._papers import all_papers, paper_page
from assets.report._quality import quality_page
from assets.report._scoreboard import scoreboard_page
from assets.report._signals.page import signals_page
from assets.report.blocks import Page
from assets.report.html import render
from assets.report.source import Source, open_source

_FIRST_PAGE = "index.html"
_OUR_MARK = b'<meta name="generator" content="vixhouse">'


def write_site(home: Home, day: date | None = None) -> Path:
    """Returns the first page. With `day`, that page and the history know nothing of later days."""
    with open_source(home, day) as source:
        pages, warnings = _pages(source), source.out_of_date()
    contents = {path.name: path.read_bytes() for path in sorted((Path(__file__).parent / "static").iterdir())}
    contents["plotly.min.js"] = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    contents |= {
        f"{page.name}.html": render(page, pages, source.is_simulated, warnings).encode()
        for page in pages[::-1]
    }
    _replace_site(home.report, contents)
    return home.report / _FIRST_PAGE


def _pages(source: Source) -> list[Page]:
    contracts, papers = Contracts.read(source), all_papers()
    replication = source.study_table("replication")
    return [
        market_page(source, contracts),
        explorer_page(source, contracts),
        history_page(source, contracts),
        signals_page(source),
        *(paper_page(source, paper, replication) for paper in papers),
        scoreboard_page(source, papers, replication),
        quality_page(source),
    ]


def _replace_site(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Nothing is replaced until all is written, and then each file in one rename. A user's own files stay."""
    folder.mkdir(exist_ok=True)
    draft = folder / ".draft"
    with FileLock(folder / ".lock"):
        delete(draft)
        draft.mkdir()
        try:
            for name, content in contents.items():
                (draft / name).write_bytes(content)
            for name in contents:
                move_into_place(draft / name, folder / name)
        finally:
            delete(draft)
        for page in folder.glob("*.html"):
            if page.name not in contents and page.is_file() and _is_retired(page):
                page.unlink()


def _is_retired(page: Path) -> bool:
    """A page that we wrote under this name. A copy that the user saved under another is theirs."""
    return _OUR_MARK + f'<meta name="page" content="{page.stem}">'.encode() in page.read_bytes()
