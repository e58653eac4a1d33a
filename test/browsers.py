"""Real headless Chromium, for tests of pages. Importing this skips a test file without Selenium."""

import contextlib
import os
import shutil

import pytest

webdriver = pytest.importorskip("selenium.webdriver")
from selenium.webdriver.chrome.service import Service  # noqa: E402
from selenium.webdriver.support.wait import WebDriverWait  # noqa: E402

FLAGS = (
    *("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"),
    *("disable-background-networking", "disable-component-update", "disable-dev-shm-usage"),
    *("window-size=1240,1000", "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost"),
)


@contextlib.contextmanager
def headless_chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program or not (driver := shutil.which("chromedriver")):
        pytest.skip("Chromium and its driver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in (*FLAGS, "no-sandbox") if os.geteuid() == 0 else FLAGS:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options=options, service=Service(driver)) as browser:
        yield browser


def find_all(within, selector):
    return within.find_elements("css selector", selector)


def find(within, selector):
    return within.find_element("css selector", selector)


def until(browser, condition):
    WebDriverWait(browser, 60, 0.02).until(lambda _: condition())
