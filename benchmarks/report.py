"""How long the report on 500 samples × 10,000 features takes to write and to open: python -m benchmarks.report

Each opening is of the self-contained file in a new Chromium, timed from the request until every plot is drawn.
"""

import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Playwright, sync_playwright

from permlab.report.page import report_html
from tests.rig.data import analyse, study
from tests.web.chromium import find_chromium, launch, wait_for_plots

TARGET_SECONDS = 3.0
REPEATS = 5


def opening_seconds(playwright: Playwright, report: Path) -> tuple[float, float]:
    """Until the answer can be read, and until the last plot is drawn."""
    browser = launch(playwright)
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    started = time.perf_counter()
    page.goto(report.as_uri())
    wait_for_plots(page)
    drawn = time.perf_counter() - started
    painted = page.evaluate("performance.getEntriesByName('first-contentful-paint')[0].startTime") / 1000
    browser.close()
    return painted, drawn


def main() -> None:
    if find_chromium() is None:
        raise SystemExit("This benchmark needs Chromium on the PATH.")
    # Five fixed components make the largest report that the default limit allows.
    result = analyse(study((200, 150, 150), 10_000, effect=0.2), permutations=999, validation={"selection": "fixed"})
    started = time.perf_counter()
    html = report_html(result).encode()
    print(f"Written in {time.perf_counter() - started:.2f} s, {len(html) / 1e6:.1f} MB")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report = Path(folder, "report.html")
        report.write_bytes(html)
        painted, drawn = zip(*(opening_seconds(playwright, report) for _ in range(REPEATS)), strict=True)
    for what, seconds in (("Answer readable", painted), ("Every plot drawn", drawn)):
        print(f"{what}: median {statistics.median(seconds):.2f} s, from {min(seconds):.2f} to {max(seconds):.2f}")
    print(f"Target: {TARGET_SECONDS:g} s")


if __name__ == "__main__":
    main()
