import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def address(root, tmp_path_factory):
    """The site, served from a folder that is not the host's root."""
    host = tmp_path_factory.mktemp("host")
    (host / "any folder").symlink_to(root / "site")
    handler = partial(SimpleHTTPRequestHandler, directory=host)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/any%20folder/"
        server.shutdown()


@pytest.fixture(scope="session")
def browser():
    program = shutil.which("google-chrome") or shutil.which("chromium")
    assert program, "these tests need Chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, address):
    """A phone's. It must ask no other host for anything, and raise no error."""
    page, faults = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.set_default_timeout(120_000)
    page.on("pageerror", faults.append)
    page.context.route(
        lambda url: not url.startswith((address, "data:")),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    yield page
    page.close()
    assert faults == []
