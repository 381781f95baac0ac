"""The form for a new scenario. It takes numbers and choices alone, so nothing from the browser can name a file."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
from dash import dcc, html

import twin
from dashboards import _widgets as ui
from dashboards._catalogue import Entry
from dashboards._jobs import Job
from dashboards._view import View, address
from dashboards._words import symbol

FORECASTS = ("same-day", "persistence", "day-ahead", "learned")
NUMBERS = {
    "prices.scale": ("Price factor", "1"),
    "prices.shift": ("Price shift ({unit})", "0"),
    "prices.volatility": ("Volatility factor", "1"),
    "prices.floor": ("Price floor ({unit})", "none"),
    "prices.cap": ("Price cap ({unit})", "none"),
    "weather.scale": ("Generation factor", "1"),
    "demand.scale": ("Demand factor", "1"),
}
"""Each key's label, and what it is when left empty."""
_HOURS_IN_A_FULL_YEAR = 8700


def form(view: View, plan: Entry | None) -> list[Any]:
    title = ui.heading("Try a scenario")
    if not view.may_run_jobs:
        return [title, ui.notice("This dashboard is read-only. Start it with --allow-jobs to run scenarios from here.")]
    if plan is None:
        return [
            title,
            ui.notice("This study's plan is not in the folder, or was made again. Copy it here to try more."),
        ]
    case: twin.Case = plan.open().case
    unit = f"{symbol(case.spec.currency)}/MWh"
    price_years = _years(case.prices.index)
    weather = [_years(table.index) for table in case.capacity_factors.values()]
    years = [year for year in price_years if all(year in known for known in weather)]
    forecasts = [name for name in FORECASTS if name != "day-ahead" or case.day_ahead_prices is not None]
    fields = [
        _text("name", "Name", "such as dearer-power"),
        _choice("year", "Year", {year: year for year in reversed(years)}),
        _choice("prices.year", "Prices from", {"": "the same year", **{year: year for year in reversed(price_years)}}),
        _choice("forecast", "Forecast", {name: name for name in forecasts}),
        *(_text(key, label.format(unit=unit), empty) for key, (label, empty) in NUMBERS.items()),
        _choice("chemical", "Chemical to reprice", {"": "none", **{name: name for name in case.spec.chemicals}}),
        _text("chemical_price", f"Its price ({unit.replace('MWh', 't')})", "as in the case"),
        _text("start", "First day (MM-DD)", "01-01"),
        _text("end", "Last day (MM-DD)", "12-31"),
    ]
    buttons = [
        html.Button(
            "Run the scenario", id="start-job", className="button primary", **ui.attributes(data_plan=plan.name)
        ),
        html.Button("Cancel", id="cancel-job", className="button"),
        html.Div(id={"job": "status"}, role="status"),
    ]
    note = "A full replay of this design runs in the background, and is saved in this folder as an ordinary run."
    content = [html.Div(fields, id="scenario", className="fields"), html.Div(buttons, className="actions")]
    return [title, ui.cards(ui.card("A new scenario", *content, note=note, wide=True))]


def _years(times: pd.Index) -> list[str]:
    counts = pd.DatetimeIndex(times).year.value_counts()
    return [str(year) for year in sorted(counts.index[counts >= _HOURS_IN_A_FULL_YEAR])]


def _text(key: str, label: str, empty: str) -> html.Label:
    box = dcc.Input(type="text", name=key, placeholder=empty, autoComplete="off", maxLength=60)
    return html.Label([html.Span(label), box], className="field")


def _choice(key: str, label: str, options: Mapping[str, str]) -> html.Label:
    items = [html.Option(text, value=value) for value, text in options.items()]
    return html.Label([html.Span(label), html.Select(items, name=key)], className="field")


def read_form(values: Mapping[str, Any], case: twin.Case) -> tuple[str, dict[str, Any]]:
    """The scenario's name, and its entry for a scenarios file. `twin.whatif` checks the rest."""
    given = {key: text for key, value in values.items() if (text := str(value).strip())}
    name = given.get("name", "")
    if not re.fullmatch(r"\w([\w .-]{0,38}\w)?", name):
        raise twin.InputError("Give the scenario a name of up to 40 letters, digits, spaces and hyphens.")
    scenario: dict[str, Any] = {key: given[key] for key in ("year", "forecast", "start", "end") if key in given}
    said = []
    if "prices.year" in given:
        scenario["prices"] = {"year": given["prices.year"]}
    for key, (label, _) in NUMBERS.items():
        if key in given:
            (section, setting), label = key.split("."), label.partition(" (")[0]
            scenario.setdefault(section, {})[setting] = _number(given[key], label)
            said.append(f"{label.lower()} {given[key]}")
    if "chemical" in given or "chemical_price" in given:
        if (chemical := values.get("chemical")) not in tuple(case.spec.chemicals) or "chemical_price" not in given:
            raise twin.InputError("To reprice a chemical, choose it and give its price.")
        scenario["set"] = {f"chemicals.{chemical}.price_per_ton": _number(given["chemical_price"], "Its price")}
        said.append(f"{chemical} at {given['chemical_price']} a ton")
    if given.get("forecast", FORECASTS[0]) != FORECASTS[0]:
        said.append(f"{given['forecast']} forecast")
    return name, {**scenario, "description": ", ".join(said)}


def _number(text: str, label: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise twin.InputError(f"{label}: {text!r} is not a number. Write it as 1.5 or 2500.")


def job_status(job: Job | None, refusal: str | None = None) -> list[Any]:
    said: list[Any] = [ui.notice(refusal, "bad")] if refusal else []
    if job and job.state == "running":
        bar = html.Progress(value=str(job.done), max=job.total) if job.total else html.Progress()
        count = f": {job.done} of {job.total} days" if job.total else ""
        said.append(html.Div([bar, f"{job.name}: {job.label}{count}"], className="running"))
    elif job and not refusal:
        view = html.A("See its days and accounts.", href=address("validation", run=f"{job.folder.name}/{job.name}"))
        outcome = {
            "finished": ui.notice(view, "good", f"{job.name} is saved as {job.folder.name}."),
            "cancelled": ui.notice(f"{job.name} was cancelled. Nothing was saved."),
            "failed": ui.notice(
                job.error.replace(f"scenarios: scenarios.{job.name}", "").lstrip(".: "),
                "bad",
                f"{job.name} did not run.",
            ),
        }
        said.append(outcome[job.state])
    return said
