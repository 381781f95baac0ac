"""Pages as a reader gets them, without a browser."""

import json
import re
from html.parser import HTMLParser

from dashboards._catalogue import Catalogue
from dashboards._report import _as_html
from dashboards._screen import Screen


class Reading(HTMLParser):
    """A page's `text`, its `figures` by description, and the `amounts` that name their key in `summary.json`."""

    def __init__(self, markup):
        super().__init__()
        self.text, self.figures, self.amounts, self.tags = "", {}, {}, set()
        self.feed(re.sub('<span class="whole">([^<]*)</span>', r"\1", markup))

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.add(tag)
        if "data-plot" in attrs:
            self.figures[attrs["aria-label"]] = json.loads(attrs["data-plot"])
        if "data-key" in attrs:
            self.amounts[attrs["data-key"]] = float(attrs["value"])

    def handle_data(self, data):
        self.text += f" {data}" if self.lasttag not in ("script", "style") else ""


def screen(folder, page="", **asked):
    return Screen.at(Catalogue(folder).runs(), {"page": page, **asked})


def read(folder, page="", **asked):
    shown = screen(folder, page, **asked)
    return Reading(_as_html([shown.body(may_run_jobs=True), shown.context(), shown.tabs()]))


def in_summary(run, key):
    found = json.loads((run / "summary.json").read_text())
    for part in key.split("."):
        found = found[int(part) if isinstance(found, list) else part]
    return found
