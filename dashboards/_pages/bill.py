"""What does power cost, and how clean is it?"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import twin
from dashboards import _tables, _words
from dashboards import _widgets as ui
from dashboards._charts import bill as charts
from dashboards._pages import own_power, peaks
from dashboards._view import Page, View
from dashboards._windows import terms_of
from dashboards._words import energy, money, percent, significant, tons
from twin.amounts import largest

_MATCHING = {
    "hour": "Matching is by the hour, so no export makes up for an import.",
    "month": "Exports make up for imports within each month.",
    "year": "Exports make up for imports over the year.",
}


def has_bill(summary: Mapping[str, Any]) -> bool:
    has_site_costs = any(key in summary.get("flows", ()) for key in ("produced_mwh", "shed_mwh"))
    return has_site_costs or any(key in summary for key in ("bill", "clean", "emissions"))


def body(view: View) -> list[Any]:
    run = view.entry.open()
    is_billed = "bill" in run.summary and not run.case.spec.grid.is_off_grid
    content, power_cards = [_answer(run, is_billed), *ui.replay_warnings(run.summary)], own_power.cards(run)
    if is_billed:
        note = "Power sold counts as income, and charges are below zero. Together they are the electricity account."
        parts = ui.card("The bill by part", ui.graph(charts.parts(run), "The parts of the bill"), note=note)
        if isinstance(run, twin.Replay):
            months = ui.card("The bill by month", ui.graph(charts.charges(run), "The parts of the bill in each month"))
            table = ui.card("Each month's bill", _months(run), wide=True)
            content += [ui.cards(parts, months, table, *power_cards), *peaks.section(view.entry, run)]
        else:
            terms = "".join(f" {name}: {terms}." for name, terms in terms_of(run.case).items())
            table = ui.card("The bill in figures", _parts(run), note=f"A replay has it by month.{terms}")
            content.append(ui.cards(parts, table, *power_cards))
    elif power_cards:
        content.append(ui.cards(*power_cards))
    if cards := [*_clean(run), *_emissions(run)]:
        content += [ui.heading("How clean it is") if is_billed or power_cards else None, ui.cards(*cards)]
    return content


def _answer(run: twin.Plan | twin.Replay, is_billed: bool) -> Any:
    summary, currency, is_past = run.summary, run.summary["currency"], isinstance(run, twin.Replay)
    flows, total, said, tiles = summary["flows"], run.breakdown["electricity"], [], []
    parts = _tables.bill_parts(run) if is_billed else {}
    if not run.case.spec.grid.is_off_grid:
        verb = (("costs", "earns"), ("cost", "earned"))[is_past][total > 0]
        said.append(f"power {verb} {money(abs(total), currency)} net")
        traded = f"{energy(flows['imported_mwh'])} bought, {energy(flows['exported_mwh'])} sold"
        tiles.append(ui.tile("Electricity", ui.amount(total, currency, "breakdown.electricity", signed=True), traded))
    after = []
    if names := [name for name in parts if name in _words.TARIFF]:
        tariff = sum(summary["bill"][name] for name in names)
        after.append(f"{money(-tariff, currency, scale=total)} of tariff")
        charges = _words.listed([parts[name].lower() for name in names])
        tiles.append(ui.tile("Of that, tariff", ui.amount(tariff, currency, scale=total), charges))
    if "contracts" in parts:
        settled = summary["bill"]["contracts"]
        after.append(f"{money(abs(settled), currency, scale=total)} {'gained' if settled > 0 else 'lost'} on contracts")
        amount = ui.amount(settled, currency, "bill.contracts", signed=True, scale=total)
        tiles.append(ui.tile("Of that, contracts", amount, f"on {energy(sum(flows['contracted_mwh'].values()))}"))
    if after:
        said[0] += f", after {_words.listed(after)}"
    if costs := [(line.kind, line.cost) for line in own_power.lines_of(run) if line.cost]:
        paid, kinds = sum(cost for _, cost in costs), _words.listed(list(dict(costs)))
        note = f"for {kinds}, without capital and fixed costs"
        tiles.append(ui.tile("Beside the bill" if said else "Power", ui.amount(-paid, currency), note))
        said = said or [f"the off-grid site {'paid' if is_past else 'pays'} {money(paid, currency)} for {kinds}"]
    for name, clean in summary.get("clean", {}).items():
        said.append(f"{percent(clean['share'])} of the {name} {'was' if is_past else 'is'} clean")
        premium = ui.amount(clean["premium"], currency, f"clean.{name}.premium")
        tiles.append(ui.tile(f"Clean {name}", percent(clean["share"]), ["a premium of ", premium]))
    if emissions := summary.get("emissions"):
        sources = _words.listed(list(_carbon_sources(run))).lower() or "no"
        tiles.append(ui.tile("Emissions", tons(emissions["co2_tons"]), f"of CO2, from {sources} power"))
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


def _clean(run: twin.Plan | twin.Replay) -> list[Any]:
    currency, cards = run.summary["currency"], []
    for name, clean in run.summary.get("clean", {}).items():
        rules = run.case.spec.chemicals[name].clean
        assert rules is not None
        rows: list[list[Any]] = [
            ["Delivered, sold or used" if "spot_sales" in run.summary else "Delivered or used", tons(clean["tons"])],
            ["Unmatched power", energy(clean["unmatched_mwh"])],
            ["Clean", f"{tons(clean['clean_tons'])}, {percent(clean['share'])}"],
            [
                f"Premium, at {_words.price(rules.premium_per_ton, currency, 't')}",
                ui.amount(clean["premium"], currency),
            ],
        ]
        note = _MATCHING[rules.matching]
        if any(map(run.design.total, run.case.spec.contracts)):
            note += " The contracts' output matches imports."
        if any(run.summary["flows"].get("burnt_tons", {}).values()):
            note += " Power from a bought fuel counts as an import, and a ton that is burnt earns no premium."
        if rules.exempt_below_price is not None:
            note += f" Imports at or below {_words.price(rules.exempt_below_price, currency, 'MWh')} count as matched."
        if rules.min_share:
            note += f" Below a clean share of {percent(rules.min_share)}, the whole premium is lost."
        cards.append(ui.card(f"Clean {name}", ui.table(["Measure", "Value"], rows, total=True), note=note))
    return cards


def _carbon_sources(run: twin.Plan | twin.Replay) -> dict[str, float]:
    """The MWh of each kind of power whose carbon the case states."""
    spec, flows, sources = run.case.spec, run.summary["flows"], {}
    if spec.market.carbon_kg_per_mwh is not None and not spec.grid.is_off_grid:
        sources["Imported"] = flows["imported_mwh"]
    if stated := [name for name, generator in spec.generators.items() if generator.carbon_kg_per_mwh]:
        sources["Generated"] = sum(flows.get("produced_mwh", {}).get(name, 0) for name in stated)
    return sources


def _emissions(run: twin.Plan | twin.Replay) -> list[Any]:
    if not (emissions := run.summary.get("emissions")):
        return []
    sources = _carbon_sources(run)
    rows = [[f"{kind} power that emits", energy(mwh)] for kind, mwh in sources.items()]
    rows.append(["CO2", tons(emissions["co2_tons"])])
    rows += [[f"CO2 for a kg of {name}", f"{significant(kg)} kg"] for name, kg in emissions["kg_per_kg"].items()]
    note = "Each product is charged with all of it. Exports earn no credit."
    if run.summary["flows"]["imported_mwh"] and "Imported" not in sources:
        note += " Imports are left out, since the case gives no carbon figure for them."
    elif any(map(run.design.total, run.case.spec.contracts)):
        note += " Contracts earn none either."
    return [ui.card("Emissions", ui.table(["Measure", "Value"], rows), note=note)]


PAGE = Page(
    "bill",
    "Bill",
    "What does power cost, and how clean is it?",
    ("replay", "plan"),
    "twin replay PLAN --year YEAR --out DIR/YEAR",
    body,
    suits=has_bill,
    needs="of a case with a tariff, a contract, a load, an engine, a clean premium or a carbon figure",
)
