from pathlib import Path

import pytest

from tests.browser import chromium
from tests.browser.page import Page


@pytest.fixture(scope="session")
def site():
    folder = Path(__file__).parents[2] / "build" / "site"
    if not (folder / "explorer.html").is_file():
        pytest.fail("there is no build/site; run `make test-site`", pytrace=False)
    return folder


@pytest.fixture(scope="session")
def host(site):
    with chromium.static_host(site) as url:
        yield url


@pytest.fixture(scope="session")
def driver(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "localhost,127.0.0.1")
        with chromium.start(tmp_path_factory.mktemp("profile")) as started:
            started.set_script_timeout(120)
            yield started


@pytest.fixture
def page(driver, host):
    """The explorer on a desktop. Any error in the console fails the test."""
    page = Page(driver, f"{host}/explorer.html")
    page.emulate()
    yield page
    assert page.console_errors() == []
