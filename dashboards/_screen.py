"""From an address to all that the browser shows: the tabs, the choice of run, and the page or a message."""

from __future__ import annotations

import logging
import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dash import html

import twin
from dashboards import _widgets as ui
from dashboards._catalogue import KIND_NAMES, Entry, Runs
from dashboards._pages import PAGES
from dashboards._view import Page, View, address
from dashboards._words import NOTHING, counted

RUNS = "runs"
MOST_LISTED = 300
STATUSES = {"finished": "finished", "running": "in progress", "stopped": "stopped", "damaged": "damaged"}
log = logging.getLogger("twin")


@dataclass
class Screen:
    """`page` is None for the list of runs. `wanted` is the name of the run that the address asks for."""

    runs: Runs
    page: Page | None
    entry: Entry | None
    wanted: str | None
    asked: Mapping[str, str]
    chosen: dict[str, str] = field(default_factory=dict)

    @classmethod
    def at(cls, runs: Runs, asked: Mapping[str, str]) -> Screen:
        wanted, slug = asked.get("run"), asked.get("page", "")
        entry = runs.get(wanted) if wanted else None
        if slug == RUNS:
            return cls(runs, None, None, None, asked)
        page = PAGES.get(slug) or _first_page(runs, entry)
        if wanted is None or (entry and entry.status == "finished" and not page.opens(entry)):
            entry, wanted = related(runs, entry, page), None
        return cls(runs, page, entry, wanted, asked)

    @property
    def mark(self) -> int:
        """Changes when the page has to be drawn again, because a run that it shows has changed."""
        shown = list(self.runs.values())
        if self.page and self.entry:
            inside = "" if self.entry.name == "." else f"{self.entry.name}/"
            kinds = {"whatif": ("whatif", "plan", "validation"), "compare": self.page.kinds}.get(self.page.slug, ())
            shown = [
                run
                for run in shown
                if run == self.entry or (run.status == "finished" and run.kind in kinds) or run.name.startswith(inside)
            ]
        return fingerprint(shown)

    def view(self, may_run_jobs: bool = False) -> View:
        assert self.entry
        return View(self.runs, self.entry, self.asked, may_run_jobs=may_run_jobs, chosen=self.chosen)

    def tabs(self) -> list[Any]:
        links = []
        for page in PAGES.values():
            entry = self.entry if page == self.page else related(self.runs, self.entry, page, self.asked.get("year"))
            if page != self.page and not self._has_tab(page, entry):
                continue
            year = {}
            if entry and self.entry and page.slug == "validation" and self.runs.parent(self.entry) == entry:
                year = {"year": self.entry.path.name}
            current = ui.attributes(aria_current="page" if page == self.page else None)
            links.append(html.A(page.title, href=address(page.slug, entry, **year), **current))
        counts = Counter(run.status for run in self.runs.values() if not self.runs.parent(run))
        badges = [
            html.Span(f"{counts[status]} {label}", className=f"badge {status}")
            for status, label in STATUSES.items()
            if status != "finished" and counts[status]
        ]
        current = ui.attributes(aria_current=None if self.page else "page")
        return [*links, html.A(["All runs", *badges], href=address(RUNS), className="all-runs", **current)]

    def _has_tab(self, page: Page, entry: Entry | None) -> bool:
        """A page that needs more than a kind of run has a tab only where the case in view has it."""
        if page.slug == "compare":
            return any(len(self.runs.finished([kind])) > 1 for kind in page.kinds)
        name = self.entry.summary.get("name") if self.entry else None
        return not page.needs or (entry is not None and name in (None, entry.summary.get("name")))

    def context(self) -> list[Any]:
        """The page's question, the case that answers it, and the choice of run."""
        if not self.page:
            return [html.P("What is in this folder?", className="question")]
        choices = {run.name: run.label for run in self.page.runs_for(self.runs)[:MOST_LISTED]}
        if self.entry:
            choices.setdefault(self.entry.name, self.entry.label)
        elif choices:
            choices = {"": "Choose a run", **choices}
        chosen = self.entry.name if self.entry else ""
        picker = (
            html.Div(ui.select("run", choices, chosen, "Run"), key=f"{chosen} {list(choices)}") if choices else None
        )
        return [html.P(self.page.question, className="question"), case_label(self.entry), picker]

    def body(self, may_run_jobs: bool) -> list[Any]:
        if not self.page:
            return _all_runs(self.runs)
        if self.wanted and not self.entry:
            return _message("There is no such run.", f"This folder has no run called {self.wanted}. Choose another.")
        if not self.entry:
            kinds = " or ".join(KIND_NAMES[kind] for kind in self.page.kinds) + f" {self.page.needs}".rstrip()
            title = f"There is no finished {kinds} here yet." if self.runs else "This folder holds no runs yet."
            command = self.page.how_to_make if self.runs else PAGES["plan"].how_to_make
            said = "Runs appear by themselves as they finish. To make one, with DIR for this folder:"
            return _message(
                title, said, html.Pre(command), html.P(["To see an example, run ", html.Code("twin demo"), "."])
            )
        if self.entry.status == "running":
            return _message(f"{self.entry.title} is in progress.", "It will open here by itself when it finishes.")
        try:
            self.entry.open()
            return self.page.body(self.view(may_run_jobs))
        except Exception as error:  # Whatever is wrong with this run, the others must still open.
            return _message(
                f"{self.entry.title} cannot be shown.", explain(error, self.entry), "The other runs still open."
            )


def explain(error: Exception, entry: Entry) -> str:
    if isinstance(error, twin.InputError):
        return str(error)
    log.debug("%s cannot be shown", entry.path, exc_info=error)
    return f"{entry.path}: its files are not as twin wrote them ({error!r}). Run its command again."


def fingerprint(runs: list[Entry]) -> int:
    return zlib.crc32(ascii([(run.name, run.status, run.stamp) for run in runs]).encode())


def related(runs: Runs, entry: Entry | None, page: Page, year: str | None = None) -> Entry | None:
    """The run that `page` should show to someone who was looking at `entry`: the nearest of its kin."""
    fitting = page.runs_for(runs)
    if entry is None or entry.status != "finished":
        return next(iter(fitting), None)
    parent, plan = runs.parent(entry), runs.plan_of(entry)
    inside = [run for run in fitting if runs.parent(run) == entry] if entry.kind == "validation" else []
    nearest = [
        parent if parent and parent.kind == page.kinds[0] else None,
        entry if entry.kind != "plan" or page.slug in ("plan", "compare") else None,
        *(run for run in inside if run.path.name == year),
        *inside,
    ]
    if found := next((run for run in nearest if run in fitting), None):
        return found
    kin = (run for run in fitting if plan and runs.plan_of(run) == plan)
    alike = (run for run in fitting if run.summary.get("name") == entry.summary.get("name"))
    return next(kin, None) or next(alike, None) or next(iter(fitting), None)


def case_label(entry: Entry | None) -> Any:
    if not entry or not entry.summary:
        return None
    badge = html.Span("Synthetic history", className="badge synthetic") if entry.summary.get("synthetic") else None
    return html.P([html.Span(str(entry.summary.get("name", ""))), badge], className="case")


def _first_page(runs: Runs, entry: Entry | None) -> Page:
    kinds = {entry.kind} if entry else {run.kind for run in runs.finished(KIND_NAMES) if not runs.parent(run)}
    return next((page for page in PAGES.values() if kinds & set(page.kinds)), PAGES["validation"])


def _message(title: str, *lines: Any) -> list[Any]:
    said = [html.P(line) if isinstance(line, str) else line for line in lines]
    return [html.Section([html.H1(title), *said], className="message")]


def _all_runs(runs: Runs) -> list[Any]:
    listed = [run for run in runs.values() if run.status != "finished" or not runs.parent(run)]
    rows = []
    for run in sorted(listed, key=lambda run: run.status == "finished")[:MOST_LISTED]:
        profit = run.summary.get("profit", run.summary.get("mean_profit"))
        is_money = isinstance(profit, int | float)
        rows.append(
            [
                ui.link(run.title, _first_page(runs, run).slug, run),
                KIND_NAMES.get(str(run.kind), NOTHING),
                html.Span(STATUSES[run.status], className=f"badge {run.status}"),
                case_label(run) or run.message,
                ui.amount(profit, str(run.summary.get("currency"))) if is_money else NOTHING,
            ]
        )
    top = ui.answer(f"This folder holds {counted(len(listed), 'run')}.", more="New runs appear as they finish.")
    note = "A plan's profit is its estimate, a validation's the mean of its years, and a replay's that of its days."
    note += f" These are the first {MOST_LISTED} runs." if len(listed) > MOST_LISTED else ""
    table = html.Div(ui.table(["Run", "Kind", "Status", "Case", "Profit"], rows, left=4), className="runs")
    return [top, ui.cards(ui.card("Runs", table, note=note, wide=True)) if rows else None]
