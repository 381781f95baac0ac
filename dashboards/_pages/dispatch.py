"""What does each unit do today?"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import Any

import pandas as pd
from dash import dcc, html

import twin
from dashboards import _tables, _words
from dashboards import _widgets as ui
from dashboards._charts import maps, operation
from dashboards._view import Page, View, address
from dashboards._words import counted, money, number, percent, tons

ALERTS = {
    "outage": ("bad", "Outage"),
    "trip": ("bad", "Trip"),
    "fallback": ("bad", "Fallback"),
    "shortfall": ("warn", "Shortfall"),
    "vented": ("warn", "Vented"),
    "limit": ("info", "Limit"),
}
_calendar = lru_cache(maxsize=16)(operation.calendar)


def body(view: View) -> list[Any]:
    run, pieces = view.entry.open(), parts(view)
    days = _tables.days_of(run)
    hours = _hour_choices(days[view.chosen["date"]])
    hour = ui.select("hour", hours, view.chosen["hour"], "Hour")
    content = [
        ui.card(
            "Units, price and power",
            ui.part(view, "day", pieces, "Each unit's mode and rate, over price, generation, load and grid exchange"),
            note="A unit's colour is its mode, and the height its rate. Click an hour to see it on the map.",
            wide=True,
        ),
        ui.card(
            ui.part(view, _hour_part(hours), pieces),
            ui.stepper("hour", hour, "hour") if view.live else None,
            ui.part(view, "flows", pieces, "A map of line flows and voltages"),
            note="Each line shows its flow and how much of its capacity that takes.",
        ),
        ui.card(
            "Each unit's day",
            ui.part(view, "units", pieces),
            html.H3("Limits reached"),
            ui.part(view, "limits", pieces),
        ),
    ]
    if isinstance(run, twin.Replay):
        forecast = run.summary["forecast"]
        known = (
            "the scheduler knew the day itself, so the lines agree"
            if forecast == "same-day"
            else "what the scheduler expected as the day began"
        )
        content += [
            ui.card(
                "Forecast against actual",
                ui.part(view, "forecast", pieces, "Forecast and actual price and available power"),
                note=f"The {forecast} forecast: {known}.",
            ),
            ui.card(
                f"The days of {run.year}",
                ui.part(view, "calendar", pieces, "A calendar of each day's profit against the estimate"),
                note="Blue days earned more than the estimate, and orange days less. Click one to open it.",
            ),
        ]
    return [
        _toolbar(view, min(days), max(days), pieces) if view.live else None,
        ui.part(view, "answer", pieces),
        *ui.replay_warnings({**run.summary, "fallback_days": ()}),
        ui.cards(*content),
    ]


def parts(view: View) -> dict[str, Any]:
    run = view.entry.open()
    days = _tables.days_of(run)
    day = view.choose("date", days)
    hours, grid = days[day], _tables.during(run, "grid", days[day])
    choices = _hour_choices(hours)
    dearest = list(choices)[int(grid["price_per_mwh"].argmax())]
    hour = view.choose("hour", choices, dearest)
    position = list(choices).index(hour)
    alerts = _alerts(run, hours)
    missing = view.asked.get("date", day) != day
    absent = f"This run covers {min(days)} to {max(days)}, not the date in the address. Its first day is shown."
    download = address("schedule.csv", view.entry, date=day)
    pieces = {
        "answer": [ui.notice(absent, "warn") if missing else None, _answer(run, day, hours), *alerts["urgent"]],
        "download": html.A("Download the schedule", href=download, download="", className="button"),
        "day": operation.day(run, hours, position),
        _hour_part(choices): f"Flows and voltages at {choices[hour]}",
        "flows": maps.flows(run, hours[position]),
        "units": _units(run, hours),
        "limits": alerts["limits"] or html.P("No voltage or line reached its limit.", className="note"),
    }
    if isinstance(run, twin.Replay):
        pieces["forecast"] = operation.forecast(run, hours)
        pieces["calendar"] = operation.with_day_marked(_calendar(run), day)
    return pieces


def _hour_choices(hours: pd.DatetimeIndex) -> dict[str, str]:
    """Each hour's name in the address, and its label. The second 02:00 of a clock change is "2b"."""
    names = [f"{time.hour}{'b' * time.fold}" for time in hours.to_pydatetime()]
    return dict(zip(names, _tables.clock(hours), strict=True))


def _hour_part(choices: Mapping[str, str]) -> str:
    """A day with other hours lacks this part, so its whole page is drawn, with its own list of hours."""
    return f"one of {len(choices)} hours"


def _toolbar(view: View, first: str, last: str, pieces: dict[str, Any]) -> Any:
    picker = dcc.DatePickerSingle(
        id={"picker": "date"},
        date=view.chosen["date"],
        min_date_allowed=first,
        max_date_allowed=last,
        display_format="YYYY-MM-DD",
        first_day_of_week=1,
        placeholder="Date",
    )
    dates = html.Div(picker, id="dates", **ui.attributes(data_first=first, data_last=last))
    chooser = ui.stepper("date", dates, "day") if first < last else None
    return html.Div([chooser, ui.part(view, "download", pieces)], className="toolbar")


def _answer(run: twin.Replay | twin.Dispatch, day: str, hours: pd.DatetimeIndex) -> Any:
    currency, when = run.summary["currency"], date.fromisoformat(day)
    grid, units = (_tables.during(run, name, hours) for name in ("grid", "units"))
    price, net = grid["price_per_mwh"], float(grid["import_mw"].sum())
    is_past = isinstance(run, twin.Replay)
    running, count = int((units["tons_per_hour"] > 0).sum()), units["unit"].nunique()
    throughout = "all day" if hours[0].hour == 0 or is_past else f"from {hours[0]:%H:%M} to midnight"
    how_long = throughout if running == len(units) else f"{percent(running / len(units), 0)} of the time"
    work = f"{counted(count, 'unit')} {'ran' if is_past else 'will run'} {how_long}" if count else "there is no plant"
    trade = (("bought", "sold") if is_past else ("will buy", "will sell"))[net < 0]
    sentence = f"On {when:%A} {when.day} {when:%B %Y}, {work}, and the site {trade} {number(abs(net))} MWh net."
    if isinstance(run, twin.Replay):
        books = _tables.table(run, "days").set_index("date").loc[day].to_dict()
        gap = money(books["profit"] - books["estimate"], currency, signed=True, scale=books["profit"])
        first = ui.tile("Profit", ui.amount(books["profit"], currency), f"{gap} on the estimate")
        second = ui.tile(
            "Electricity",
            ui.amount(books["electricity"], currency, scale=books["profit"]),
            "power sold less power bought",
        )
    else:
        first = ui.tile(
            "Electricity", ui.amount(run.summary["electricity"], currency, "electricity"), "if the forecast holds"
        )
        second = ui.tile(
            "Generation",
            f"{number(grid['generation_mw'].sum())} MWh",
            f"for a load of {number(grid['load_mw'].sum())} MWh",
        )
    output = _output(run.case, units)
    peak = f"at {_tables.clock(hours)[int(price.argmax())]}; mean {_words.price(price.mean(), currency, 'MWh')}"
    return ui.answer(
        sentence,
        first,
        second,
        ui.tile("Output", output[0], f"and {', '.join(output[1:])}" if output[1:] else None),
        ui.tile("Peak price", _words.price(price.max(), currency, "MWh"), peak),
        more=_to_buy(run.summary),
    )


def _output(case: twin.Case, units: pd.DataFrame) -> list[str]:
    """Tons of each base chemical, which some plants make and others use up."""
    totals: dict[str, float] = {}
    for name, amount in units.groupby("plant", sort=False)["tons_per_hour"].sum().items():
        plant = case.spec.plants[str(name)]
        is_made = any(mode.reaction.get(plant.base_chemical, 0) > 0 for mode in plant.modes.values())
        label = plant.base_chemical if is_made else f"{plant.base_chemical} processed"
        totals[label] = totals.get(label, 0) + amount
    return [f"{tons(amount)} of {label}" for label, amount in totals.items()] or ["nothing"]


def _to_buy(summary: Mapping[str, Any]) -> str:
    return " ".join(
        f"Beyond its stocks, {site} needs {', '.join(f'{tons(amount)} of {name}' for name, amount in needed.items())}."
        for site, needed in summary.get("to_buy", {}).items()
    )


def _alerts(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex) -> dict[str, list[Any]]:
    """The day's events, each message once with all of its times."""
    events, start, end = _tables.table(run, "events"), hours[0], hours[-1] + pd.Timedelta(hours=1)
    spans: dict[tuple[str, str], list[str]] = {}
    for event in events[(events["time"] < end) & (events["end"] > start)].to_dict("records"):
        until = "24:00" if event["end"] >= end else f"{event['end']:%H:%M}"
        spans.setdefault((event["kind"], event["message"]), []).append(f"{max(event['time'], start):%H:%M} to {until}")
    alerts: dict[str, list[Any]] = {"urgent": [], "limits": []}
    for (kind, message), times in spans.items():
        level, label = ALERTS.get(kind, ("warn", kind.capitalize()))
        said = ui.notice(f"{message.removesuffix('.')} ({', '.join(times)}).", level, f"{label}:")
        alerts["limits" if kind == "limit" else "urgent"].append(said)
    return alerts


def _units(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex) -> Any:
    by_unit: dict[str, list[Any]] = {}
    for hour in _tables.during(run, "units", hours).itertuples():
        by_unit.setdefault(str(hour.unit), []).append(hour)
    rows = []
    for unit, own in by_unit.items():
        stays = Counter("out of service" if hour.out else hour.mode for hour in own)
        modes = "\n".join(f"{mode} {count} h" for mode, count in stays.most_common())
        made, energy = sum(hour.tons_per_hour for hour in own), sum(hour.power_mw for hour in own)
        rows.append([unit, modes, tons(made), f"{number(energy, 1)} MWh"])
    if not rows:
        return html.P("The design has no plant unit.", className="note")
    return html.Div(ui.table(["Unit", "Modes", "Output", "Energy"], rows, left=2), className="units")


def schedule_csv(run: twin.Replay | twin.Dispatch, day: str | None) -> bytes:
    """A day's schedule for a spreadsheet, which must not take a name for a formula."""
    names = ["unit", "site", "plant", "mode"]
    rows = _tables.during(run, "units", _tables.hours_of(run, day))[["time", *names, "tons_per_hour", "power_mw"]]
    rows[names] = rows[names].replace(r"^(\s*[=+\-@])", r"'\1", regex=True)
    rows["time"] = [time.isoformat() for time in rows["time"]]
    return rows.round(6).to_csv(index=False).encode("utf-8-sig")


PAGE = Page(
    "dispatch",
    "Dispatch",
    "What does each unit do today?",
    ("dispatch", "replay"),
    "twin replay PLAN --year YEAR --out DIR/YEAR",
    body,
    ("date", "hour"),
    parts,
)
