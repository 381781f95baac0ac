"""The dashboard with three validated years of the reference case: pages, a change of day, fifty runs, ten viewers.

python -m benchmarks.dashboard_speed [--runs DIR]

Times run in the browser, from the click or the navigation until every figure on the page is drawn, those below the
fold too. The server and the browser share the machine.
"""

import argparse
import json
import os
import shutil
import tempfile
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import twin
from dashboards._pages import PAGES
from tests.dashboard.browser import DRAWN, LAPTOP, chromium, serving, wait_until_drawn

CASE = Path(os.environ.get("TWIN_REFERENCE_DATA", Path(__file__).parents[2] / "shared")) / "cases" / "west-texas"
TIMER = f"""(selector) => new Promise((resolve) => {{
    const answer = () => document.querySelector("main h1")?.textContent;
    const [start, before] = selector ? [performance.now(), answer()] : [0, undefined];
    if (selector) document.querySelector(selector).click();
    const isDone = () => answer() !== before && {DRAWN};
    const check = () => (isDone() ? resolve((performance.now() - start) / 1000) : setTimeout(check, 10));
    check();
}})"""


def load(page, address):
    page.goto(address, wait_until="commit")
    return page.evaluate(TIMER, None)


def time_pages(page, address):
    print(f"The first page, in a browser that has never seen it: {load(page, address):.2f} s (target: 2 s)")
    for slug in [*list(PAGES)[1:], "validation"]:
        seconds = page.evaluate(TIMER, f"#tabs a[href^='/{slug}']")
        print(f"{PAGES[slug].title}, from its tab: {seconds:.2f} s (target: 2 s)")
    load(page, f"{address}/dispatch")
    days = [page.evaluate(TIMER, "[data-of=date][data-step='1']") for _ in range(20)]
    print(f"A change of day: median {median(days):.2f} s, slowest of 20 {max(days):.2f} s (target: 0.5 s)")


def first_page(page, address):
    return median(load(page, address) for _ in range(5))


def ten_viewers(page, address):
    """Record what a browser asks for on every page, and have ten viewers ask for all of it at once, three times."""
    asked = []
    page.on("request", lambda request: asked.append((request.url, request.post_data_buffer)))
    for slug in PAGES:
        page.goto(f"{address}/{slug}")
        wait_until_drawn(page)
        if slug == "dispatch":
            page.evaluate(TIMER, "[data-of=date][data-step='1']")
    requests, direct = list(dict.fromkeys(asked)), urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def fails(url, body):
        try:
            with direct.open(
                urllib.request.Request(url, body, {"Content-Type": "application/json"}), timeout=60
            ) as got:
                content = got.read()
        except OSError:
            return True
        return bool(body and content) and (
            "cannot be shown" in content.decode() or "response" not in json.loads(content)
        )

    def view(first):
        return sum(fails(*request) for request in 3 * (requests[first:] + requests[:first]))

    with ThreadPoolExecutor(10) as viewers:
        errors = sum(viewers.map(view, range(10)))
    print(f"Ten viewers: {errors} errors in {30 * len(requests)} requests (target: 0)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, help="a folder with `plan` and `validation`, to save making them")
    given = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        runs = Path(scratch)
        if given:
            for name in ("plan", "validation"):
                shutil.copytree(given / name, runs / name)
        else:
            plan = twin.plan(CASE, runs / "plan", design=CASE / "designs" / "loss-aware.yaml")
            twin.validate(plan, out=runs / "validation")
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(120_000)
        with serving(runs) as (address, _):
            time_pages(page, address)
            few = first_page(page, address)
            print(f"The first page, opened again: {few:.2f} s (target: 2 s)")
            for number in range(50):
                shutil.copytree(runs / "validation" / "2012", runs / f"replay-{number}")
            print(
                f"The same with fifty more runs: {first_page(page, address):.2f} s (target: no slower than {few:.2f} s)"
            )
            ten_viewers(page, address)


if __name__ == "__main__":
    main()
