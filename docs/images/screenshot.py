"""Make dashboard.png from the synthetic example, or save every page of a folder of runs to look at.

python -m docs.images.screenshot [--runs DIR] [--every-page OUT]
"""

import argparse
import tempfile
from pathlib import Path

import twin
from tests.dashboard.browser import LAPTOP, PHONE, TABLET, chromium, serving, tabs_of, wait_until_drawn


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, help="use these runs, and do not plan and validate the example")
    parser.add_argument("--every-page", type=Path, metavar="OUT", help="save each page at each size in this folder")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        runs = options.runs or Path(scratch)
        if not options.runs:
            plan = twin.plan(Path(__file__).parents[2] / "data" / "chlor-alkali", runs / "plan")
            twin.validate(plan, out=runs / "validation")
        with serving(runs) as (address, _), chromium() as browser:
            page = browser.new_page()
            page.set_default_timeout(120_000)

            def save(slug, size, path, **more):
                page.set_viewport_size(size)
                page.goto(f"{address}/{slug}")
                wait_until_drawn(page)
                page.screenshot(path=path, **more)
                print(path)

            if not options.every_page:
                return save("", {"width": 1280, "height": 650}, Path(__file__).with_name("dashboard.png"))
            page.goto(address)
            wait_until_drawn(page)
            for name, size in (("laptop", LAPTOP), ("tablet", TABLET), ("phone", PHONE)):
                for slug in tabs_of(page):
                    save(slug, size, options.every_page / f"{name}-{slug}.png", full_page=True)


if __name__ == "__main__":
    main()
