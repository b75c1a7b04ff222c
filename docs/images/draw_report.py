"""Draws report.png. After vixhouse demo and vixhouse report: python docs/images/draw_report.py [HOME]."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from assets.home import DEFAULT_DEMO_HOME

if __name__ == "__main__":
    first_page = Path(sys.argv[1] if len(sys.argv) > 1 else DEFAULT_DEMO_HOME, "report", "index.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 1010})
        page.goto(first_page.resolve().as_uri())
        page.wait_for_selector(".main-svg")
        page.screenshot(path=Path(__file__).with_name("report.png"))
