import json
import subprocess

import pytest


def rows(page):
    return [
        row.split("\t") for row in page.locator("#explore-means tr").all_inner_texts()
    ]


def test_a_key_moves_a_control_and_the_numbers_are_the_native_ones(page, address, root):
    page.goto(address + "explore.html?density=12.5&shear=0&seed=3")
    page.locator("#explore-means tr").nth(4).wait_for()
    page.get_by_label("Number of bins").press("ArrowLeft")
    page.wait_for_url("**bins=4**")
    page.get_by_label("Fit galaxy-shear").press("Space")
    page.wait_for_url("**shear=1**")
    query = "density=12.5&bins=4&seed=3"
    native = json.loads(
        subprocess.check_output(["go", "run", "./web/explore", query], cwd=root)
    )
    assert rows(page) == native["means"] and len(native["means"]) == 4
    assert page.inner_text("#explore-summary") == native["summary"]
    assert page.inner_text("#explore-cell") == native["cell"]
    page.wait_for_function(
        "[...document.images].filter((i) => i.complete && i.naturalWidth).length === 4"
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.reload()
    page.locator("#explore-means tr").first.wait_for()
    assert rows(page) == native["means"]


def test_a_bad_address_stays_text_and_a_control_mends_it(page, address):
    page.goto(address + "explore.html?bins=<img src=x onerror=alert(1)>")
    page.get_by_text(
        'sets bins to "<img src=x onerror=alert(1)>", but it must be a whole number from 2'
    ).wait_for()
    assert page.locator("#explore-error *").count() == 0 and page.is_hidden(
        "#explore-view"
    )
    page.get_by_label("Seed").press("ArrowRight")
    page.wait_for_url("**seed=1")
    assert page.inner_text("#explore-error") == "" and len(rows(page)) == 5


@pytest.mark.parametrize("missing", ["explore.wasm.gzip", "wasm_exec.js"])
def test_a_failed_download_is_said(page, address, missing):
    page.context.route(f"**/{missing}", lambda route: route.fulfill(status=404))
    page.goto(address + "explore.html")
    page.get_by_text("The library could not run").wait_for()
    assert page.is_hidden("#explore-loading")


def test_the_download_is_small(root):
    assert (
        root / "site/_static/explore.wasm.gzip"
    ).stat().st_size < 5.8e6  # of 6 MB with the page
