"""The form for a new scenario. It takes numbers and choices alone, so nothing from the browser can name a file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

import pandas as pd
from dash import dcc, html

import twin
from dashboards import _widgets as ui
from dashboards._assets import sites_built_on
from dashboards._catalogue import Entry
from dashboards._jobs import Job
from dashboards._view import View, address
from dashboards._windows import terms_of
from dashboards._words import symbol

FORECASTS = ("same-day", "persistence", "day-ahead", "learned")
_POWER, _OWN_POWER, _THE_REST = "Power", "Contracts, loads and generators", "The rest of the case"
_HOURS_IN_A_FULL_YEAR = 8700
"""Series are in UTC, and weather may lack 29 February, so a whole year can have fewer than 8,760."""


class _Number(NamedTuple):
    """A field for one number. `key` is dotted, and leads into the case if it begins with `set`.

    `empty` is what the number is when the field is left empty.
    """

    key: str
    label: str
    unit: str
    empty: str


def _setting(key: str, label: str, unit: str, value: float | str | tuple[float, ...] | None) -> Iterator[_Number]:
    """A field if the case has the key. One that it gives by the hour or by the month can be made flat."""
    if value is not None:
        yield _Number(
            f"set.{key}", label, unit, "as in the case" if isinstance(value, str | tuple) else f"{value:.10g}"
        )


def _numbers(case: twin.Case) -> dict[str, list[_Number]]:
    """The number fields that apply to the case, by their group."""
    money = symbol(case.spec.currency)
    groups = {_POWER: _of_the_market, _OWN_POWER: _of_own_power, _THE_REST: _of_the_rest}
    return {legend: list(numbers(case, money)) for legend, numbers in groups.items()}


def _of_the_market(case: twin.Case, money: str) -> Iterator[_Number]:
    spec = case.spec
    if spec.grid.is_off_grid:
        return
    yield _Number("prices.scale", "Price factor", "", "1")
    yield _Number("prices.shift", "Price shift", f"{money}/MWh", "0")
    yield _Number("prices.volatility", "Volatility factor", "", "1")
    yield _Number("prices.floor", "Price floor", f"{money}/MWh", "none")
    yield _Number("prices.cap", "Price cap", f"{money}/MWh", "none")
    yield from _setting("grid.import_limit_kw", "Import limit", "kW", spec.grid.import_limit_kw)
    yield from _setting("grid.export_limit_kw", "Export limit", "kW", spec.grid.export_limit_kw)
    if tariff := spec.market.tariff:
        coincident = tariff.coincident_peak.per_kw_year if tariff.coincident_peak else None
        windows = enumerate(zip(terms_of(case), tariff.peak_windows, strict=True))
        for key, label, per, value in (
            ("import_fee_per_mwh", "Import fee", "MWh", tariff.import_fee_per_mwh),
            ("export_fee_per_mwh", "Export fee", "MWh", tariff.export_fee_per_mwh),
            ("monthly_peak_per_kw", "Monthly peak charge", "kW", tariff.monthly_peak_per_kw),
            ("yearly_peak_per_kw", "Yearly peak charge", "kW", tariff.yearly_peak_per_kw),
            *((f"peak_windows.{n}.per_kw", f"{name} charge", "kW", window.per_kw) for n, (name, window) in windows),
            ("coincident_peak.per_kw_year", "Coincident peak charge", "kW", coincident),
        ):
            yield from _setting(f"market.tariff.{key}", label, f"{money}/{per}", value or None)


def _of_own_power(case: twin.Case, money: str) -> Iterator[_Number]:
    spec, per_mwh = case.spec, f"{money}/MWh"
    for name, contract in spec.contracts.items():
        yield from _setting(f"contracts.{name}.price_per_mwh", f"Price of {name}", per_mwh, contract.price_per_mwh)
    for name, load in spec.loads.items():
        yield from _setting(f"loads.{name}.kw", f"Flat load of {name}", "kW", load.kw)
        yield from _setting(f"loads.{name}.lost_per_mwh", f"Cost of shedding {name}", per_mwh, load.lost_per_mwh)
    for name, generator in spec.generators.items():
        key = f"generators.{name}"
        yield from _setting(f"{key}.cost_per_mwh", f"Running cost of {name}", per_mwh, generator.cost_per_mwh)
        if fuel := generator.fuel:
            yield from _setting(f"{key}.fuel.tons_per_mwh", f"Fuel use of {name}", "t/MWh", fuel.tons_per_mwh)


def _of_the_rest(case: twin.Case, money: str) -> Iterator[_Number]:
    if case.spec.profile_keys.keys() - case.spec.loads.keys():
        yield _Number("weather.scale", "Generation factor", "", "1")
    yield _Number("demand.scale", "Demand factor", "", "1")
    for name, chemical in case.spec.chemicals.items():
        key, premium = f"chemicals.{name}", chemical.clean.premium_per_ton if chemical.clean else None
        yield from _setting(f"{key}.clean.premium_per_ton", f"Premium on {name}", f"{money}/t", premium)
        yield from _setting(f"{key}.spot_per_ton", f"Spot price of {name}", f"{money}/t", chemical.spot_per_ton)


def form(view: View, plan: Entry | None) -> list[Any]:
    title = ui.heading("Try a scenario")
    if not view.may_run_jobs:
        return [title, ui.notice("This dashboard is read-only. Start it with --allow-jobs to run scenarios from here.")]
    if plan is None:
        return [
            title,
            ui.notice("This study's plan is not in the folder, or was made again. Copy it here to try more."),
        ]
    buttons = [
        html.Button(
            "Run the scenario", id="start-job", className="button primary", **ui.attributes(data_plan=plan.name)
        ),
        html.Button("Cancel", id="cancel-job", className="button"),
        html.Div(id={"job": "status"}, role="status"),
    ]
    note = "A full replay runs in the background, and is saved in this folder as an ordinary run."
    groups = [
        html.Fieldset([html.Legend(legend), html.Div(fields, className="fields")])
        for legend, fields in _fields(plan.open()).items()
        if fields
    ]
    content = [html.Div(groups, id="scenario"), html.Div(buttons, className="actions")]
    return [title, ui.cards(ui.card("A new scenario", *content, note=note, wide=True))]


def _fields(plan: twin.Plan) -> dict[str, list[Any]]:
    case, design = plan.case, plan.design
    hourly = [series for series in case._market_series.values() if series.index.nlevels == 1]
    traded = [] if case.spec.grid.is_off_grid else [case.prices, *hourly]
    years, price_years = _years([*traded, *case.capacity_factors.values()]), _years(traded)
    has_day_ahead = case.spec.forecast_keys if case.spec.grid.is_off_grid else case.day_ahead_prices is not None
    forecasts = [name for name in FORECASTS if name != "day-ahead" or has_day_ahead]
    boxes = {
        legend: [
            _text(field.key, field.label + f" ({field.unit})" * bool(field.unit), field.empty) for field in numbers
        ]
        for legend, numbers in _numbers(case).items()
    }
    assets = {name: f"{name} ({design.total(name)} now)" for name in case.spec.assets}
    sites = sites_built_on(case, design) or case.sites
    return {
        "The replay": [
            _text("name", "Name", "such as more-storage"),
            _choice("year", "Year", years),
            _choice("forecast", "Forecast", {name: name for name in forecasts}),
            _text("start", "First day (MM-DD)", "01-01"),
            _text("end", "Last day (MM-DD)", "12-31"),
        ],
        "The design": [
            _choice(
                "asset",
                "Asset or contract to change" if case.spec.contracts else "Asset to change",
                {"": "none", **assets},
            ),
            *[_choice("site", "At the site", {site: site for site in sites})] * (len(sites) > 1),
            _text("add", "Units to add", "such as 10 or -2"),
            _text("units", "Or units in all" + " there" * (len(sites) > 1), "as in the plan"),
        ],
        _POWER: [_choice("prices.year", "Prices from", {"": "the same year", **price_years})] * bool(traded)
        + boxes[_POWER],
        _OWN_POWER: boxes[_OWN_POWER],
        _THE_REST: [
            *boxes[_THE_REST],
            _choice("chemical", "Chemical to reprice", {"": "none", **{name: name for name in case.spec.chemicals}}),
            _text("chemical_price", f"Its price ({symbol(case.spec.currency)}/t)", "as in the case"),
        ],
    }


def _years(tables: list[Any]) -> dict[str, str]:
    """The choice of the years that all of them cover, the latest first."""
    counts = [pd.DatetimeIndex(table.index).year.value_counts() for table in tables]
    whole = [set(count.index[count >= _HOURS_IN_A_FULL_YEAR]) for count in counts]
    return {str(year): str(year) for year in sorted(set.intersection(*whole) if whole else (), reverse=True)}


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
    for key, label, *_ in chain(*_numbers(case).values()):
        if key in given:
            section, _, setting = key.partition(".")
            scenario.setdefault(section, {})[setting] = _number(given[key], label)
            said.append(f"{label[0].lower()}{label[1:]} {given[key]}")
    if given.keys() & {"asset", "add", "units"}:
        scenario["design"] = _design(values, given, case)
    if "chemical" in given or "chemical_price" in given:
        if (chemical := values.get("chemical")) not in tuple(case.spec.chemicals) or "chemical_price" not in given:
            raise twin.InputError("To reprice a chemical, choose it and give its price.")
        price = _number(given["chemical_price"], "Its price")
        scenario.setdefault("set", {})[f"chemicals.{chemical}.price_per_ton"] = price
        said.append(f"{chemical} at {given['chemical_price']} a ton")
    if given.get("forecast", FORECASTS[0]) != FORECASTS[0]:
        said.append(f"{given['forecast']} forecast")
    return name, {**scenario, "description": ", ".join(said)}


def _design(values: Mapping[str, Any], given: Mapping[str, str], case: twin.Case) -> dict[str, Any]:
    ways = [way for way in ("add", "units") if way in given]
    if (asset := values.get("asset")) not in tuple(case.spec.assets) or len(ways) != 1:
        raise twin.InputError("To change the design, choose an asset, and give the units to add or the units in all.")
    if not re.fullmatch(r"[+-]?[0-9]{1,9}" if ways == ["add"] else "[0-9]{1,9}", count := given[ways[0]]):
        raise twin.InputError(f"{count!r} is not a number of units. Give a whole number, with a sign only to add.")
    counts = {asset: int(count)}
    is_placed = values.get("site") in case.sites and asset not in case.spec.contracts
    return {ways[0]: {values["site"]: counts} if is_placed else counts}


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
