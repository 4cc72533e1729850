"""Time the site's page that runs the library, in Chromium. First run make site.

    python scripts/time_page.py

For each number of bins, it prints how long a change of the seed takes to be drawn.
"""

import shutil
import statistics
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import sync_playwright

SITE = Path(__file__).parents[1] / "site"
CHANGE = """async (seed) => {
  const start = performance.now(), input = document.querySelector("[name=seed]");
  const figures = document.getElementById("explore-figures");
  const replaced = new Promise((done) => new MutationObserver(done).observe(figures, {childList: true}));
  input.value = seed;
  input.dispatchEvent(new Event("input"));
  await replaced;
  await Promise.all([...document.images].map((image) => image.decode()));
  await new Promise(requestAnimationFrame);
  return (performance.now() - start) / 1000;
}"""


def main() -> None:
    """Serve the site on the loopback, and print a row for each."""
    handler = partial(SimpleHTTPRequestHandler, directory=SITE)
    server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    size = (SITE / "_static/explore.wasm.gzip").stat().st_size
    print(f"The library takes {size / 1e6:.1f} MB.")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(
            executable_path=shutil.which("chromium")
        ).new_page()
        for bins in range(2, 8):
            page.goto(f"http://127.0.0.1:{server.server_port}/explore.html?bins={bins}")
            page.wait_for_selector("#explore-figures img")
            times = [page.evaluate(CHANGE, seed) for seed in range(1, 11)]
            print(
                f"{bins} bins: median {statistics.median(times):.2f} s, slowest {max(times):.2f} s"
            )


if __name__ == "__main__":
    main()
