"""Which design is better?"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count, takewhile
from typing import Any

from dash import html

import twin
from dashboards import _widgets as ui
from dashboards._catalogue import Entry
from dashboards._charts import comparing as charts
from dashboards._view import Page, View
from dashboards._words import ACCOUNTS, NOTHING, counted, is_nothing, money, number

KINDS = ("validation", "plan")
NONE = "/"
"""The choice of no run. No run can have this name."""
MOST_OTHERS = 4
"""The page offers this many runs beside the first. More would not fit its tables."""


def body(view: View) -> list[Any]:
    others, controls = _others(view)
    if not others:
        said = "Choose a run to compare with." if controls else "There is no other plan or validation here yet."
        return [controls, ui.answer(said)]
    entries = [view.entry, *others]
    try:
        comparison = twin.compare([entry.open() for entry in entries])
    except twin.InputError as error:
        return [controls, ui.answer("These runs cannot be compared."), ui.notice(str(error), "bad")]
    return [
        controls,
        _answer(comparison, entries),
        ui.notice(" ".join(comparison.notes), "warn") if comparison.notes else None,
        ui.cards(
            ui.card("The designs", _designs(comparison), note="Units at all sites together.", wide=len(entries) > 3),
            ui.card(
                "The accounts", _accounts(comparison), note="Amounts a year. A validation shows the mean of its years."
            ),
            ui.card(
                f"What differs from {comparison.labels[0]}",
                ui.graph(charts.accounts(comparison), "Each account's difference from the first run"),
                note="Above the line, a run earns more or pays less.",
                wide=True,
            ),
        ),
        *_years(comparison),
    ]


def slot(position: int) -> str:
    """The name in the address of each run after the first, from 1."""
    return f"with{position}"


def _others(view: View) -> tuple[list[Entry], Any]:
    """The runs that the address names, and a list for each and for one more. The default is the most similar run."""
    runs = {run.name: run for run in view.runs.finished(KINDS) if run != view.entry}
    if not view.live:
        return [runs[view.asked[name]] for name in takewhile(view.asked.__contains__, map(slot, count(1)))], None
    if not runs:
        return [], None

    def likeness(run: Entry) -> tuple[bool, ...]:
        is_same = [run.summary.get(key) == view.entry.summary.get(key) for key in ("currency", "name")]
        is_other_plan = view.runs.plan_of(run) != view.runs.plan_of(view.entry)
        return *is_same, run.kind == view.entry.kind, is_other_plan, run.path.parent == view.entry.path.parent

    options = {NONE: "none", **{name: run.label for name, run in runs.items()}}
    found: list[Entry] = []
    lists: list[Any] = []
    for name in map(slot, range(1, MOST_OTHERS + 1)):
        is_free = len(lists) == len(found) and len(found) < len(runs)
        if is_free or view.asked.get(name) in runs:
            chosen = view.choose(name, options, NONE if lists else max(runs.values(), key=likeness).name)
            lists.append(ui.select(name, options, chosen, f"Run {len(lists) + 2}"))
            found += [runs[chosen]] if chosen in runs else []
    return found, html.Div(lists, className="choices")


def _answer(comparison: twin.Comparison, entries: Sequence[Entry]) -> Any:
    """Where the runs share years, those alone say which is better."""
    currency, labels, years = comparison.currency, list(comparison.labels), comparison.years
    whole = comparison.accounts.T["profit"]
    profits = {label: float(years[label].mean() if len(years) else whole[label]) for label in labels}
    best, second, *_ = sorted(labels, key=lambda label: -profits[label])
    lead, scale = profits[best] - profits[second], profits[best]
    verb = "earns" if comparison.bases[best] == comparison.bases[second] else "is valued at"
    sentence = f"{best} {verb} {money(lead, currency, scale=scale)} a year more than {second}"
    if is_nothing(lead, scale):
        sentence = f"{best} and {second} earn the same"
    if len(years) == 1:
        sentence += f", in {years.index[0]}"
    elif len(years):
        wins = int((years[best] > years[second]).sum())
        sentence += f" on average, and more in {wins} of {counted(len(years), 'shared year')}"
    if comparison.bases[best] != comparison.bases[second]:
        sentence += ", but the two are valued in different ways"
    tiles = [
        ui.tile(ui.link(label, str(entry.kind), entry), ui.amount(profits[label], currency), comparison.bases[label])
        for label, entry in zip(labels, entries, strict=True)
    ]
    return ui.answer(
        f"{sentence}.", *tiles, more="Profit a year, in the years that they share." if len(years) else None
    )


def _designs(comparison: twin.Comparison) -> Any:
    rows = [
        [name, *(number(amount, 0 if amount.is_integer() else 1) if amount else NOTHING for amount in row)]
        for name, row in comparison.designs.iterrows()
        if row.any()
    ]
    return ui.table(["Asset", *comparison.labels], rows)


def _accounts(comparison: twin.Comparison) -> Any:
    table = charts.shown_accounts(comparison)
    style: dict[str, Any] = {"digits": 4, "scale": float(table.abs().max().max())}
    rows = [
        [ACCOUNTS.get(str(name), "Profit"), *(ui.amount(amount, comparison.currency, **style) for amount in row)]
        for name, row in table.iterrows()
    ]
    return ui.table(["Account", *comparison.labels], rows, total=True)


def _years(comparison: twin.Comparison) -> list[Any]:
    table, currency, runs = comparison.years, comparison.currency, len(comparison.labels)
    if len(table) < 2:  # The headline already gives a single year.
        return []
    scale = float(table.abs().max().max())
    rows = [
        [str(year), *(ui.amount(amount, currency, scale=scale, signed=n >= runs) for n, amount in enumerate(row))]
        for year, row in [*table.iterrows(), ("Mean", table.mean())]
    ]
    first, *others = comparison.labels
    header = ["Year", first, *others, *(f"{label} less {first}" for label in others)]
    return [
        ui.heading("Year by year"),
        ui.cards(
            ui.card("Profit in each year", ui.graph(charts.years(comparison), "Each run's profit by year"), wide=True),
            ui.card("The years in figures", ui.table(header, rows, total=True)),
        ),
    ]


PAGE = Page("compare", "Compare", "Which design is better?", KINDS, "twin plan CASE --out DIR/other-plan", body)
