import json
import runpy
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest


class Links(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links, self.loaded = {""}, [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.ids.add(found.get("id"))
        for key in found.keys() & {"href", "src"}:
            self.links.append(urlsplit(found[key]))
            if tag != "a":
                self.loaded.append(self.links[-1])


def test_no_link_is_dead_and_nothing_is_loaded_from_another_host(root):
    pages = {path: Links(path) for path in (root / "site").rglob("*.html")}
    sources = [*root.glob("docs/*.md"), *root.glob("notebooks/[!.]*/*.ipynb")]
    assert {
        root / "site" / s.relative_to(root).with_suffix(".html") for s in sources
    } < pages.keys()
    faults = []
    for path, page in pages.items():
        faults += [(path.name, link.geturl()) for link in page.loaded if link.netloc]
        for link in (link for link in page.links if not link.scheme):
            target = (path.parent / unquote(link.path or path.name)).resolve()
            is_inside = target.is_file() and target.is_relative_to(root / "site")
            if (
                not is_inside
                or target in pages
                and unquote(link.fragment) not in pages[target].ids
            ):
                faults.append((path.name, link.geturl()))
    assert faults == []


def test_a_notebook_has_maths_and_go_and_fits_a_phone(page, address):
    page.goto(address + "notebooks/paper/04-figure-4-nmf.html")
    page.locator("mjx-container svg").first.wait_for()
    assert page.locator(".highlight-go .kd", has_text="func").count() > 2
    assert page.locator("mjx-merror, [data-mjx-error], .highlight .err").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.parametrize(
    ("word", "found"),
    [
        ("EnsembleWeights", "Go: nz"),
        ("shift_prior", "Python: photoz"),
        ("firecrown", "From your ensemble"),
    ],
)
def test_search(page, address, word, found):
    page.goto(f"{address}search.html?q={word}")
    page.locator("#search-results a", has_text=found).first.wait_for()
    assert page.locator("#search-results li").count() < 20


@pytest.mark.parametrize(
    ("repository", "place"),
    [
        ("https://github.com/a/b.git", "gh/a/b"),
        ('https://example.org/a/"b/', "git/https%3A%2F%2Fexample.org%2Fa%2F%22b.git"),
    ],
)
def test_the_repository_gives_a_button_for_binder(root, tmp_path, repository, place):
    name = "notebooks/paper/00-two-bins.ipynb"
    runpy.run_path(root / "web" / "build.py")["add_notebook"](
        name, tmp_path, repository
    )
    first = json.loads((tmp_path / name).read_text())["cells"][0]["source"]
    assert (
        f'href="https://mybinder.org/v2/{place}/HEAD?urlpath=lab/tree/{name}"' in first
    )
