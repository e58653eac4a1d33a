"""One browser for all the tests of the page."""

import pytest


@pytest.fixture(scope="session")
def chromium():
    from browsers import headless_chromium  # skips without Selenium, so not at the top

    with headless_chromium() as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    yield chromium
    chromium.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    chromium.get("about:blank")
    assert chromium.get_log("browser") == []
