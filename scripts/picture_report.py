"""Take the README's picture of the report for the United States: `make figures`.

LFGPIPE_DATA must name the folder of real inventories that docs/countries.md describes, and Chromium must be on PATH.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from measure_countries import IMAGES, lfgpipe, us_files
from playwright.sync_api import sync_playwright

PICTURE = IMAGES / "report.png"


def picture_first_screen(report: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.goto(report.as_uri(), wait_until="networkidle")
        height = page.evaluate("document.querySelector('header').getBoundingClientRect().bottom") + 20
        page.screenshot(path=PICTURE, full_page=True, clip={"x": 0, "y": 0, "width": 1280, "height": height})


if __name__ == "__main__":
    data = Path(os.environ.get("LFGPIPE_DATA") or sys.exit("Set LFGPIPE_DATA."))
    with tempfile.TemporaryDirectory() as folder:
        lfgpipe("run", "us", *us_files(data), "--out", folder)
        picture_first_screen(Path(folder) / "report.html")
