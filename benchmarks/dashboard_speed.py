"""The dashboard with 13 validated years of the ammonia case: pages, a change of day, fifty runs, ten viewers.

python -m benchmarks.dashboard_speed [--runs DIR]

Times run in the browser, from the click or the navigation until the figures in view on a laptop are drawn, and until
all are. Each is the median of several. The server and the browser share the machine.

Making the runs takes about ten minutes of one core. With --runs, they are kept in DIR for the next time.
"""

import argparse
import json
import os
import shutil
import tempfile
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from statistics import median

import twin
from dashboards._pages import PAGES
from tests.dashboard.browser import DRAWN, LAPTOP, chromium, serving, tabs_of, wait_until_drawn

CASE = Path(os.environ.get("TWIN_REFERENCE_DATA", Path(__file__).parents[2] / "shared")) / "cases" / "one-site"
VISITS = 7
TIMER = f"""(selector) => new Promise((resolve) => {{
    const answer = () => document.querySelector("main h1")?.textContent;
    const [start, before] = selector ? [performance.now(), answer()] : [0, undefined];
    if (selector) document.querySelector(selector).click();
    const isOpen = (plot) => plot.ariaBusy !== "false" && plot.getBoundingClientRect().top < innerHeight;
    const seconds = () => (performance.now() - start) / 1000;
    let inView;
    (function check() {{
        const isNew = answer() !== before;
        if (isNew && ![...document.querySelectorAll("[data-plot]")].some(isOpen)) inView ??= seconds();
        isNew && {DRAWN} ? resolve([inView, seconds()]) : setTimeout(check, 10);
    }})();
}})"""


def load(page, address):
    page.goto(address, wait_until="commit")
    return page.evaluate(TIMER, None)


def report(what, timings, target):
    in_view, whole = map(median, zip(*timings, strict=True))
    slowest = max(timing[1] for timing in timings)
    print(f"{what}: {in_view:.2f} s in view, {whole:.2f} s whole, slowest {slowest:.2f} s (target: {target})")


def first_visits(browser, address):
    """Each visit has an empty cache, and opens every page for the first time."""
    first = "The first page, with an empty cache"
    timings = {first: []}
    for _ in range(VISITS):
        with closing(browser.new_context(viewport=LAPTOP)) as context:
            page = context.new_page()
            page.wait_for_timeout(1000)  # for the browser's own start
            timings[first].append(load(page, address))
            for slug in [*tabs_of(page)[1:], "validation"]:
                timing = page.evaluate(TIMER, f"#tabs a[href^='/{slug}']")
                timings.setdefault(f"{PAGES[slug].title}, from its tab", []).append(timing)
    for what, times in timings.items():
        report(what, times, "none" if what == first else "2 s")


def change_of_day(page, address):
    for span, step in (("day", 1), ("week", 7)):
        load(page, f"{address}/dispatch?span={span}")
        days = [page.evaluate(TIMER, f"[data-of=date][data-step='{step}']") for _ in range(20)]
        report(f"A change of {span}", days, "0.5 s" if span == "day" else "none")


def change_of_year(page, address):
    load(page, f"{address}/validation")
    years = page.locator("[aria-label=Year] a").all_inner_texts()[1:]
    report("Another year's first showing", [load(page, f"{address}/validation?year={year}") for year in years], "2 s")


def ten_viewers(page, address):
    """Record what a browser asks for on every page, and have ten viewers ask for all of it at once, three times."""
    asked = []
    page.on("request", lambda request: asked.append((request.url, request.post_data_buffer)))
    for slug in tabs_of(page):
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


def make_runs(folder):
    """The design with buffers, validated on every year, and the one for perfect foresight to compare it with."""
    made = {run.name for run in twin.list_runs(folder) if run.status == "finished"}
    for name, design in (("plan", "buffered"), ("foresight", "foresight")):
        if name not in made:
            twin.plan(CASE / "ammonia.yaml", folder / name, design=CASE / "designs" / f"ammonia-{design}.yaml")
    if "validation" not in made:
        twin.validate(folder / "plan", folder / "validation")
    print(f"{len(twin.load_validation(folder / 'validation').years)} validated years")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, help="a folder for `plan`, `foresight` and `validation`, which is kept")
    given = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        runs = Path(scratch)
        (given or runs).mkdir(parents=True, exist_ok=True)
        make_runs(given or runs)
        if given:  # the copies that are added below must not land there
            shutil.copytree(given, runs, dirs_exist_ok=True)
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(120_000)
        with serving(runs) as (address, _):
            first_visits(browser, address)
            change_of_day(page, address)
            change_of_year(page, address)
            report("The first page again", [load(page, address) for _ in range(VISITS)], "2 s")
            for number in range(50):
                shutil.copytree(runs / "validation" / "2012", runs / f"replay-{number}")
            report("The same with fifty more runs", [load(page, address) for _ in range(VISITS)], "no slower")
            ten_viewers(page, address)


if __name__ == "__main__":
    main()
