"""What does power cost, and how clean is it?"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

import twin
from dashboards import _tables, _words
from dashboards import _widgets as ui
from dashboards._catalogue import Entry
from dashboards._charts import bill as charts
from dashboards._view import Page, View
from dashboards._words import NOTHING, energy, money, number, percent, power, significant, tons
from twin.amounts import largest

_MATCHING = {
    "hour": "Matching is by the hour, so no export makes up for an import.",
    "month": "Exports make up for imports within each month.",
    "year": "Exports make up for imports over the year.",
}


def has_bill(summary: Mapping[str, Any]) -> bool:
    return any(key in summary for key in ("bill", "clean", "emissions"))


def body(view: View) -> list[Any]:
    run = view.entry.open()
    is_billed = "bill" in run.summary and not run.case.spec.grid.is_off_grid
    content = [_answer(run, is_billed), *ui.replay_warnings(run.summary)]
    if is_billed:
        note = "Power sold counts as income, and charges are below zero. Together they are the electricity account."
        parts = ui.card("The bill by part", ui.graph(charts.parts(run), "The parts of the bill"), note=note)
        if isinstance(run, twin.Replay):
            months = ui.card("Charges by month", ui.graph(charts.charges(run), "The parts of the bill in each month"))
            content += [ui.cards(parts, months, ui.card("Each month's bill", _months(run))), *_peaks(view.entry, run)]
        else:
            content.append(
                ui.cards(parts, ui.card("The bill in figures", _parts(run), note="A replay has it by month."))
            )
    if cards := [*_clean(run), *_emissions(run)]:
        content += [ui.heading("How clean it is") if is_billed else None, ui.cards(*cards)]
    return content


def _answer(run: twin.Plan | twin.Replay, is_billed: bool) -> Any:
    summary, currency, is_past = run.summary, run.summary["currency"], isinstance(run, twin.Replay)
    flows, total, said, tiles = summary["flows"], run.breakdown["electricity"], [], []
    if not run.case.spec.grid.is_off_grid:
        verb = (("costs", "earns"), ("cost", "earned"))[is_past][total > 0]
        said.append(f"power {verb} {money(abs(total), currency)} net")
        traded = f"{energy(flows['imported_mwh'])} bought, {energy(flows['exported_mwh'])} sold"
        tiles.append(ui.tile("Electricity", ui.amount(total, currency, "breakdown.electricity"), traded))
    if is_billed and (names := [name for name in _tables.bill_parts(run) if name != "energy"]):
        tariff = sum(summary["bill"][name] for name in names)
        said[0] += f", after {money(-tariff, currency, scale=total)} of tariff"
        parts = _words.listed([_words.BILL[name].lower() for name in names])
        tiles.append(ui.tile("Of that, tariff", ui.amount(tariff, currency, scale=total), parts))
    for name, clean in summary.get("clean", {}).items():
        said.append(f"{percent(clean['share'])} of the {name} {'was' if is_past else 'is'} clean")
        premium = ui.amount(clean["premium"], currency, f"clean.{name}.premium")
        tiles.append(ui.tile(f"Clean {name}", percent(clean["share"]), ["a premium of ", premium]))
    if emissions := summary.get("emissions"):
        tiles.append(ui.tile("Emissions", tons(emissions["co2_tons"]), "of CO2, from imported power"))
    opening = _words.when(summary) if is_past else "In the planned year"
    return ui.answer(f"{opening}, {', and '.join(said) or 'the site is off-grid, and buys no power'}.", *tiles)


def _sums(run: twin.Plan | twin.Replay) -> list[Any]:
    """Each part of the bill, and the whole."""
    currency, bill = run.summary["currency"], run.summary["bill"]
    keyed = {f"bill.{name}": bill[name] for name in _tables.bill_parts(run)}
    keyed["breakdown.electricity"] = run.breakdown["electricity"]
    return [ui.amount(amount, currency, key, scale=largest(bill.values())) for key, amount in keyed.items()]


def _parts(plan: twin.Plan) -> Any:
    labels = [*_tables.bill_parts(plan).values(), "Whole bill"]
    return ui.table(["Part", "A year"], zip(labels, _sums(plan), strict=True), total=True)


def _months(replay: twin.Replay) -> Any:
    months, parts = _tables.table(replay, "bill"), _tables.bill_parts(replay)
    currency, scale, rows = replay.summary["currency"], largest(replay.summary["bill"].values()), []
    for month in months.to_dict("records"):
        amounts = [month[name] for name in parts]
        cells = [ui.amount(amount, currency, scale=scale) for amount in (*amounts, sum(amounts))]
        rows.append(
            [_words.MONTHS[month["month"]], energy(month["imported_mwh"]), energy(month["exported_mwh"]), *cells]
        )
    rows.append(["In all", energy(months["imported_mwh"].sum()), energy(months["exported_mwh"].sum()), *_sums(replay)])
    return ui.table(["Month", "Bought", "Sold", *parts.values(), "Whole bill"], rows, total=True)


def _peaks(entry: Entry, replay: twin.Replay) -> list[Any]:
    parts, tariff = _tables.bill_parts(replay), replay.case.spec.market.tariff
    if tariff is None or not parts.keys() & {"peaks", "coincident"}:
        return []
    months, currency = _tables.table(replay, "bill"), replay.summary["currency"]
    scale = largest(replay.summary["bill"].values())

    def row(month: Mapping[Any, Any], kind: str, part: str) -> list[Any]:
        time, mw = month[f"{kind}_time"], month[f"{kind}_mw"]
        hour = ui.link(f"{time:%Y-%m-%d %H:%M}", "dispatch", entry, date=time.date())
        is_set = kind == "coincident" or significant(mw) != "0"
        return [
            _words.MONTHS[month["month"]],
            hour if is_set else NOTHING,
            power(mw),
            ui.amount(month[part], currency, scale=scale),
        ]

    header = ["Month", "Hour beginning", "Import", "Charge"]
    cards = [ui.card("Peaks by month", ui.graph(charts.peaks(replay), "The highest import of each month"))]
    if "peaks" in parts:
        note = "An hour opens its day."
        if tariff.yearly_peak_per_kw:
            note += f" Each month also pays its share of the charge on the highest, {power(months['peak_mw'].max())}."
        rows = [row(month, "peak", "peaks") for month in months.to_dict("records")]
        cards.append(ui.card("The hours that set each peak", ui.table(header, rows, left=2), note=note))
    if len(system := months.dropna(subset="coincident_mw")):
        grid = _tables.table(replay, "grid").set_index("time")
        rows = []
        for month in system.to_dict("records"):
            hour = grid.loc[pd.Timestamp(month["coincident_time"])].to_dict()
            warnings = int(grid["likely_peak"][pd.DatetimeIndex(grid.index).month == month["month"]].sum())
            foreseen = "yes" if hour["likely_peak"] else "no"
            rows.append(
                [*row(month, "coincident", "coincident"), f"{number(hour['system_load_mw'])} MW", foreseen, warnings]
            )
        table = ui.table([*header, "System load", "Warned of", "Hours with a warning"], rows, left=2)
        note = "The hour of highest system load in each month that counts. The scheduler has to guess it."
        cards.append(ui.card("The system's peaks", table, note=note))
    return [ui.heading("The peaks"), ui.cards(*cards)]


def _clean(run: twin.Plan | twin.Replay) -> list[Any]:
    currency, cards = run.summary["currency"], []
    for name, clean in run.summary.get("clean", {}).items():
        rules = run.case.spec.chemicals[name].clean
        assert rules is not None
        rows: list[list[Any]] = [
            ["Delivered or used", tons(clean["tons"])],
            ["Unmatched imports", energy(clean["unmatched_mwh"])],
            ["Clean", f"{tons(clean['clean_tons'])}, {percent(clean['share'])}"],
            [
                f"Premium, at {_words.price(rules.premium_per_ton, currency, 't')}",
                ui.amount(clean["premium"], currency),
            ],
        ]
        note = _MATCHING[rules.matching]
        if rules.exempt_below_price is not None:
            note += f" Imports at or below {_words.price(rules.exempt_below_price, currency, 'MWh')} count as matched."
        if rules.min_share:
            note += f" Below a clean share of {percent(rules.min_share)}, the whole premium is lost."
        cards.append(ui.card(f"Clean {name}", ui.table(["Measure", "Value"], rows, total=True), note=note))
    return cards


def _emissions(run: twin.Plan | twin.Replay) -> list[Any]:
    if not (emissions := run.summary.get("emissions")):
        return []
    rows = [["Imported", energy(run.summary["flows"]["imported_mwh"])], ["CO2", tons(emissions["co2_tons"])]]
    rows += [[f"CO2 for a kg of {name}", f"{significant(kg)} kg"] for name, kg in emissions["kg_per_kg"].items()]
    note = "Of imported power, with no credit for exports. Each product is charged with all of it."
    return [ui.card("Emissions", ui.table(["Measure", "Value"], rows), note=note)]


PAGE = Page(
    "bill",
    "Bill",
    "What does power cost, and how clean is it?",
    ("replay", "plan"),
    "twin replay PLAN --year YEAR --out DIR/YEAR",
    body,
    suits=has_bill,
    needs="of a case with a tariff, a clean premium or a carbon figure",
)
