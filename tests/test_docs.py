import re
from pathlib import Path

import pytest

from assets.dictionary import data_dictionary
from assets.model import Inputs
from tests.homes import query

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_data_dictionary_is_current():
    assert (ROOT / "docs/data-dictionary.md").read_text() == data_dictionary(), "run make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if str(page.relative_to(ROOT)) not in readme] == []


def test_the_mart_and_the_study_of_the_architecture_page_run(small_template):
    mart, study, _ = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.DOTALL
    )
    curve = query(small_template, "from marts.term_structure_daily")
    inputs, names = Inputs({"marts.term_structure_daily": curve}), {}
    exec(mart + study, names)
    assert names["MODELS"][0].run(inputs)["marts.butterfly_daily"]["butterfly"].abs().max() < 1e-9
    assert "contango" in names["MODEL"].run(inputs)["studies.carry"]["row_label"]
