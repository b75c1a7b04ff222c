import re
from pathlib import Path

from assets.raw.quality import tolerances
from orchestration.manual.quality_page import quality_page

FOLDER = Path(tolerances.__file__).parent


def test_the_page_shows_the_tolerances():
    page = (FOLDER.parents[2] / "docs" / "quality.md").read_text(encoding="utf-8")
    assert page == quality_page(page)


def test_every_tolerance_is_in_use():
    code = "".join(path.read_text(encoding="utf-8") for path in FOLDER.glob("*.py"))
    assert set(re.findall(r"LIMITS\.(\w+)", code)) == set(vars(tolerances.LIMITS))
