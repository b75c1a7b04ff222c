"""The generated lists are complete and current, and links into a page find their heading."""

import re
import tomllib
from pathlib import Path

import pytest

from expectations.validation import validate
from orchestration.loader.registry import all_tables
from orchestration.manual.checks_page import checks_page
from orchestration.manual.dictionary import data_dictionary
from orchestration.manual.settings_page import all_sections, settings_page
from orchestration.manual.vocabulary_page import vocabulary_page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GENERATED = {
    "checks.md": checks_page,
    "data-dictionary.md": data_dictionary,
    "settings.md": settings_page,
    "vocabulary.md": vocabulary_page,
}


@pytest.mark.parametrize("name", GENERATED)
def test_a_generated_page_is_current(name):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == GENERATED[name](), "run make docs"


def test_the_list_of_checks_has_every_table_and_all_that_is_run_on_it():
    page = checks_page()
    empty = {name: table.empty().lazy() for name, table in all_tables().items()}
    for name, table in all_tables().items():
        assert f"### {name}\n" in page or f"`{name}`" in page
        for outcome in validate(table, table.empty(), empty):
            is_of_every_table = outcome.severity == "block" and f"| `{outcome.name}` | every table" in page
            assert is_of_every_table or f"| `{outcome.name}` | {outcome.severity} |" in page


def test_every_setting_is_listed_with_its_meaning():
    page = settings_page()
    for section in all_sections().values():
        for name, field in section.model_fields.items():
            assert field.description, f"describe {section.__name__}.{name}"
            assert f"| `{name}` |" in page


def test_the_listed_defaults_can_be_pasted_into_the_file():
    for name, text in re.findall(
        r"^## \[(\S+)\]\n(.*?)(?=^## |\Z)", settings_page(), re.DOTALL | re.MULTILINE
    ):
        section = all_sections()[name]
        defaults = re.findall(r"^\| `(\w+)` \| `(.+?)` \|", text, re.MULTILINE)
        assert section(**tomllib.loads("\n".join(map(" = ".join, defaults)))) == section()


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_find_their_heading(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", prose_of(page))
    lost = [(file, to) for file, to in links if to not in anchors_of(page.parent / (file or page.name))]
    assert lost == []
