"""The installed Chromium, able to reach this computer only."""

import shutil

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = [
    *(f"--disable-{part}" for part in ("gpu", "quic", "background-networking", "component-update", "sync")),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def find_chromium():
    return next(filter(None, map(shutil.which, _NAMES)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=find_chromium(), args=_FLAGS)


def wait_for_plots(page):
    page.wait_for_selector("html[data-plots=drawn] .report")
