"""What does each unit do today?"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from functools import lru_cache
from typing import Any

import pandas as pd
from dash import dcc, html

import twin
from dashboards import _power, _tables, _words
from dashboards import _widgets as ui
from dashboards._charts import maps, operation, stores
from dashboards._charts.units import rows_of, work_by_hour
from dashboards._pages.alerts import alerts_in, reasons_in
from dashboards._stores import stores_of
from dashboards._view import Page, View, address
from dashboards._windows import terms_of, windows_of
from dashboards._words import counted, energy, money, percent, power, significant, tons

SPANS = {"day": "Day", "week": "Week"}
_BREAK_EVEN = "A plant breaks even where a MWh costs as much as the tons that it makes are worth in that hour."
_OFF_GRID_VALUE = " The value of power is what one more MWh would earn."
_calendar = lru_cache(maxsize=16)(operation.calendar)
_heat_map = lru_cache(maxsize=32)(stores.heat_map)


def body(view: View) -> list[Any]:
    run, pieces = view.entry.open(), parts(view)
    days = _tables.days_of(run)
    content = [_hours_card(view, run, pieces)]
    if run.case._has_network:
        hours = _hour_choices(days[view.chosen["date"]])
        hour = ui.select("hour", hours, view.chosen["hour"], "Hour")
        content.append(
            ui.card(
                ui.part(view, _hour_part(hours), pieces),
                ui.stepper("hour", hour, "hour") if view.live else None,
                ui.part(view, "flows", pieces, "A map of line flows and voltages"),
                note="Each line shows its flow and how much of its capacity that takes.",
            )
        )
    content.append(ui.card("The units' day", ui.part(view, "units", pieces), wide=not run.case._has_network))
    if run.summary.get("has_reasons"):
        note = _BREAK_EVEN + _OFF_GRID_VALUE * run.case.spec.grid.is_off_grid
        content.insert(1, ui.card("Why did it do that?", ui.part(view, "why", pieces), note=note, wide=True))
    return [
        _toolbar(view, min(days), max(days), pieces) if view.live else None,
        ui.part(view, "answer", pieces),
        *ui.replay_warnings({**run.summary, "fallback_days": ()}),
        ui.cards(*content, *(_replay_cards(view, run, pieces) if isinstance(run, twin.Replay) else ())),
    ]


def _hours_card(view: View, run: twin.Replay | twin.Dispatch, pieces: dict[str, Any]) -> Any:
    note = "Colour is the mode, and the solid height the rate."
    note += " A store's level is that at the hour's end." if stores_of(run) else ""
    note += "".join(f" {name}: {terms}." for name, terms in terms_of(run.case).items())
    if "span" in view.chosen:
        note += " Click a day to choose it." * view.live
    elif run.case._has_network:
        note += " Click an hour to see it on the map." * view.live
    figure = ui.part(view, "day", pieces, "Each unit's mode and rate, over power and stores")
    return ui.card("The week" if "span" in view.chosen else "The day, hour by hour", figure, note=note, wide=True)


def _replay_cards(view: View, replay: twin.Replay, pieces: dict[str, Any]) -> list[Any]:
    forecast, has_days = replay.summary["forecast"], len(_tables.days_of(replay)) > 1
    known = (
        "the scheduler knew the day itself, so the lines agree"
        if forecast == "same-day"
        else "what the scheduler expected as the day began"
    )
    cards = [
        ui.card(
            "Forecast against actual",
            ui.part(view, "forecast", pieces, "The forecast beside what came"),
            note=f"The {forecast} forecast: {known}.",
        ),
        ui.card(
            f"The days of {replay.year}",
            ui.part(view, "calendar", pieces, "A calendar of each day's profit against the estimate"),
            note="Blue days beat the plan's mean day, and orange days fell short." + " Click to open one." * view.live,
        ),
    ]
    if not view.live and has_days and stores_of(replay):
        week = operation.week(replay, _tables.week_of(replay, view.chosen["date"]), view.chosen["date"])
        cards.append(ui.card("Its week", ui.graph(week, "The same over the week"), wide=True))
    for store in stores_of(replay) if has_days else ():
        room = f"It holds up to {significant(store.room)} {store.unit}." if store.room else "It has no limit."
        figure = ui.graph(
            _heat_map(replay, store), f"A heat map of {store.name} in store", **ui.attributes(data_dated="true")
        )
        title = f"The level of {store.name}, {_words.span(replay.summary)}"
        cards.append(ui.card(title, figure, note=room + " Click a day to open it." * view.live, wide=True))
    return cards


def parts(view: View) -> dict[str, Any]:
    run = view.entry.open()
    days = _tables.days_of(run)
    day = view.choose("date", days)
    hours, position = days[day], None
    alerts = alerts_in(run, hours)
    missing = view.asked.get("date", day) != day
    absent = f"This run covers {min(days)} to {max(days)}, not the date in the address. Its first day is shown."
    download = address("schedule.csv", view.entry, date=day)
    pieces: dict[str, Any] = {
        "answer": [ui.notice(absent, "warn") if missing else None, _answer(run, day, hours), *alerts.urgent],
        "download": html.A("Download the schedule", href=download, download="", className="button"),
        "units": [_units(run, hours), _other_power(run, hours), *alerts.starts],
    }
    if run.summary.get("has_reasons"):
        pieces["why"] = reasons_in(run, hours)
    if run.case._has_network:
        choices, prices = _hour_choices(hours), _tables.during(run, "grid", hours)["price_per_mwh"]
        hour = view.choose("hour", choices, list(choices)[int(prices.argmax())])
        position = list(choices).index(hour)
        pieces[_hour_part(choices)] = f"Flows and voltages at {choices[hour]}"
        pieces["flows"] = maps.flows(run, hours[position])
        limits = alerts.limits or [html.P("No voltage or line reached its limit.", className="note")]
        pieces["units"] += [html.H3("Limits reached"), *limits]
    if view.asked.get("span") == "week" and len(days) > 1:
        view.choose("span", SPANS)
        pieces["day"] = operation.week(run, _tables.week_of(run, day), day)
    else:
        pieces["day"] = operation.day(run, hours, position)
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
    span = view.chosen.get("span", "day")
    choosers = [ui.stepper("date", dates, span, by=7 if span == "week" else 1), ui.chips(view, "span", SPANS, "Span")]
    return html.Div([*(choosers if first < last else ()), ui.part(view, "download", pieces)], className="toolbar")


def _answer(run: twin.Replay | twin.Dispatch, day: str, hours: pd.DatetimeIndex) -> Any:
    when, is_past = date.fromisoformat(day), isinstance(run, twin.Replay)
    grid, units = _power.balance(run, hours), _tables.during(run, "units", hours)
    running, count = int((units["tons_per_hour"] > 0).sum()), units["unit"].nunique()
    throughout = "all day" if hours[0].hour == 0 or is_past else f"from {hours[0]:%H:%M} to midnight"
    how_long = throughout if running == len(units) else f"{percent(running / len(units), 0)} of the time"
    work = f"{counted(count, 'unit')} {'ran' if is_past else 'will run'} {how_long}" if count else "there is no plant"
    if run.case.spec.grid.is_off_grid:
        used, available = (energy(grid[name].sum()) for name in ("generation_mw", "available_mw"))
        engines = [f"{energy(grid['engine_mw'].sum())} from engines"] if "engine_mw" in grid else []
        weather = [f"{used} of the {available} available"] * (operation.has_renewables(run) or not engines)
        trade = f"{'used' if is_past else 'will use'} {', plus '.join(weather + engines)}"
    else:
        net = float(grid["import_mw"].sum())
        trade = f"{(('will buy', 'will sell'), ('bought', 'sold'))[is_past][net < 0]} {energy(abs(net))} net"
    output = _output(run.case, units)
    return ui.answer(
        f"On {when:%A} {when.day} {when:%B %Y}, {work}, and the site {trade}.",
        *_money_tiles(run, day, grid),
        ui.tile("Output", output[0], f"and {', '.join(output[1:])}" if output[1:] else None),
        *_power_tiles(run, hours, grid),
        more=_to_buy(run),
    )


def _money_tiles(run: twin.Replay | twin.Dispatch, day: str, grid: pd.DataFrame) -> Iterator[Any]:
    currency, is_traded = run.summary["currency"], not run.case.spec.grid.is_off_grid
    tariff, contracts = run.case.spec.market.tariff, ["contracts"] * any(map(run.design.total, run.case.spec.contracts))
    if isinstance(run, twin.Replay):
        days = _tables.table(run, "days")
        books = days.set_index("date").loc[day].to_dict()
        gap = books["profit"] - days["estimate"].mean()
        against = f"{money(abs(gap), currency, scale=books['profit'])} {'above' if gap >= 0 else 'below'}"
        yield ui.tile("Profit", ui.amount(books["profit"], currency), f"{against} the plan's mean day")
        if is_traded:
            included = contracts + ["its share of the tariff"] * bool(tariff)
            yield _electricity_tile(books["electricity"], currency, included, scale=books["profit"])
    else:
        if is_traded:
            included = contracts + ["fees"] * bool(tariff and (tariff.import_fee_per_mwh or tariff.export_fee_per_mwh))
            yield _electricity_tile(
                run.summary["electricity"], currency, included, ", if the forecast holds", key="electricity"
            )
        generated = (grid["generation_mw"] + grid.get("engine_mw", 0.0)).sum()
        yield ui.tile("Load", energy(grid["load_mw"].sum()), f"with {energy(generated)} generated")


def _electricity_tile(earned: float, currency: str, included: list[str], proviso: str = "", **style: Any) -> Any:
    """The label says which way the money goes, so the amount has no sign."""
    label, net = ("income", "sales less purchases") if earned > 0 else ("cost", "purchases less sales")
    note = f"net, with {_words.listed(included)}" if included else net
    return ui.tile(f"Electricity {label}", ui.amount(earned, currency, unsigned=True, **style), note + proviso)


def _power_tiles(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex, grid: pd.DataFrame) -> Iterator[Any]:
    currency, price = run.summary["currency"], grid["price_per_mwh"]
    if run.case.spec.grid.is_off_grid:
        available = grid["available_mw"].sum()
        curtailed = max(available - grid["generation_mw"].sum(), 0)
        yield ui.tile(
            "Curtailed", energy(curtailed), f"{percent(curtailed / (available or 1), 0)} of what was available"
        )
        for store in stores_of(run)[-1:]:
            room = f"of {significant(store.room)} {store.unit}, " if store.room else ""
            yield ui.tile(
                f"{store.name} stored", f"{significant(store.level[hours[-1]])} {store.unit}", f"{room}at midnight"
            )
        return
    peak = f"at {_tables.clock(hours)[int(price.argmax())]}; mean {_words.price(price.mean(), currency, 'MWh')}"
    yield ui.tile("Peak price", _words.price(price.max(), currency, "MWh"), peak)
    if "month_peak_mw" in grid:
        notes = [f"the month's highest so far is {power(grid['month_peak_mw'].iloc[-1])}"]
        for window in windows_of(run):
            if len(today := window.import_mw.reindex(hours).dropna()):
                notes.insert(-1, f"{power(today.max())} in {'the ' * (len(windows_of(run)) == 1)}{window.name.lower()}")
        yield ui.tile("Peak import", power(max(grid["import_mw"].max(), 0)), "; ".join(notes))


def _output(case: twin.Case, units: pd.DataFrame) -> list[str]:
    """Tons of each base chemical, which some plants make and others use up. Those with a price come first."""
    totals: dict[str, float] = {}
    made = units.groupby("plant", sort=False)["tons_per_hour"].sum().items()
    plants = [(case.spec.plants[str(name)], amount) for name, amount in made]
    for plant, amount in sorted(plants, key=lambda pair: not case.spec.chemicals[pair[0].base_chemical].price_per_ton):
        is_made = any(mode.reaction.get(plant.base_chemical, 0) > 0 for mode in plant.modes.values())
        label = plant.base_chemical if is_made else f"{plant.base_chemical} processed"
        totals[label] = totals.get(label, 0) + amount
    return [f"{tons(amount)} of {label}" for label, amount in totals.items()] or ["nothing"]


def _to_buy(run: twin.Replay | twin.Dispatch) -> str:
    return " ".join(
        f"Beyond its stocks, {site if run.case.spec.locations else 'the site'} needs "
        f"{_words.listed([f'{tons(amount)} of {name}' for name, amount in needed.items()])}."
        for site, needed in run.summary.get("to_buy", {}).items()
    )


def _units(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex) -> Any:
    """Hours are summed over the units of a row."""
    cells, rows = work_by_hour(run, hours), []
    for place, row in enumerate(rows_of(run)):
        worked = [(mode, work) for hour in range(len(hours)) for mode, work in cells[place, hour].items()]
        stays = sum((Counter({mode: work.unit_hours}) for mode, work in worked), Counter[str]())
        modes = "\n".join(f"{mode} {count:,} {'unit-' * (len(row.units) > 1)}h" for mode, count in stays.most_common())
        rows.append(
            [row.name, modes, tons(sum(work.tons for _, work in worked)), energy(sum(work.mwh for _, work in worked))]
        )
    if not rows:
        return html.P("The design has no plant unit.", className="note")
    return html.Div(ui.table(["Unit", "Modes", "Output", "Energy"], rows, left=2), className="units")


def _other_power(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex) -> Any:
    """The day's sums for each engine, load, compressor and contract."""

    def sums(table: str, label: str) -> Iterator[tuple[Any, Any]]:
        rows = _tables.during(run, table, hours)
        if len(rows):
            yield from rows.groupby(label, sort=False).sum(numeric_only=True).to_dict("index").items()

    spec, rows = run.case.spec, list[list[Any]]()
    for name, day in sums("engines", "generator"):
        if fuel := spec.generators[name].fuel:
            rows.append(
                [name, f"engine, burning {significant(day['fuel_tons'])} t of {fuel.chemical}", day["output_mw"]]
            )
    for name, day in sums("loads", "load"):
        rows.append([name, "load" + f", with {energy(day['lost_mw'])} shed" * (day["lost_mw"] > 0), day["served_mw"]])
    for name, day in sums("tanks", "tank"):
        rows.append([name, f"tank, {tons(day['filled_tons'])} in and {tons(day['emptied_tons'])} out", day["power_mw"]])
    for name, day in sums("contracts", "contract"):
        settled = ui.amount(day["settled"], run.summary["currency"], signed=True)
        rows.append([name, html.Span(["contract, settled at ", settled]), day["output_mw"]])
    written = [[name, doing, energy(mwh)] for name, doing, mwh in rows]
    return ui.table(["Beside the plants", "What", "Energy"], written, left=2) if rows else None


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
