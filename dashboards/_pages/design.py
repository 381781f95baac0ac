"""What a plan builds: in a sentence, in tables, on a map and as flows."""

from __future__ import annotations

from typing import Any

from dash import html

import twin
from dashboards import _assets, _tables
from dashboards import _widgets as ui
from dashboards._charts import flows, maps
from dashboards._words import NOTHING, counted, money, number, percent, price


def sentence(plan: twin.Plan) -> str:
    case, design, currency = plan.case, plan.design, plan.summary["currency"]
    result = f"{'earn' if plan.profit >= 0 else 'lose'} {money(abs(plan.profit), currency)} a year"
    added = _assets.added(case, design)
    new = _assets.in_words(case, _assets.equipment_among(case, added))
    signed = _assets.in_words(case, _assets.contracts_among(case, added))
    signed = signed and f", contract {signed}"
    if not case.existing.units:
        where = f" at {counted(len(_assets.sites_built_on(case, design)), 'site')}" if case.spec.locations else ""
        return f"Build {new + where if new else 'nothing'}{signed}{f', and {result}' * bool(added or plan.profit)}."
    if circuits := sum(design.circuits.values()) - sum(case.existing.circuits.values()):
        new = ", and ".join(filter(None, [new, counted(circuits, "circuit")]))
    if not (new or signed):
        return f"Build nothing new, and {result} with what stands."
    gain = plan.summary["addition"]["profit"]
    against = f"{money(abs(gain), currency, scale=plan.profit)} {'more' if gain >= 0 else 'less'} than without"
    return f"Build {new or 'nothing'} beside what stands{signed}, and {result}: {against}."


def what_stands(plan: twin.Plan) -> str | None:
    standing = _assets.in_words(plan.case, _assets.built(plan.case, plan.case.existing))
    return f"Standing already, and free of capital cost: {standing}." if standing else None


def cards(plan: twin.Plan) -> list[Any]:
    """One site has its flows where a network has its map."""
    diagram, built = None, ui.card("What is built", *_what_is_built(plan))
    if "flows" in plan.summary and (figure := flows.diagram(plan))["data"]:
        described = "A flow diagram with capacities, and a year's MWh and tons"
        note = "Bands are to scale."
        if any(map(plan.design.total, plan.case.spec.contracts)):
            note += " A contract moves no power: the site pays its price, and receives the market's."
        diagram = ui.card("A year's flows", ui.graph(figure, described), note=note, wide=True)
    if plan.case._has_network:
        layout = ui.graph(maps.design(plan), "A map of sites, units, lines and partners")
        return [ui.card("The design, to scale", layout), built, diagram]
    return [diagram, built]


def _what_is_built(plan: twin.Plan) -> list[Any]:
    case, counts = plan.case, _assets.built(plan.case, plan.design)
    equipment, contracts = _assets.equipment_among(case, counts), _assets.contracts_among(case, counts)
    costs, currency, tables = plan._standing_costs(), plan.summary["currency"], []
    if equipment:
        tables.append(_counts(plan, "Asset", "Cost a year", {n: ui.amount(-costs[n], currency) for n in equipment}))
    if contracts:
        prices = {name: price(case.spec.contracts[name].price_per_mwh, currency, "MWh") for name in contracts}
        tables.append(_counts(plan, "Contract", "Price", prices))
    if equipment and len(case.sites) > 1:
        sites = _assets.sites_built_on(case, plan.design)
        tables.append(ui.table(["Units at", *equipment], [_site(plan, site, list(equipment)) for site in sites]))
    if plan.design.circuits:
        tables.append(_lines(plan))
    return tables or [html.P("Nothing.", className="prose")]


def _counts(plan: twin.Plan, kind: str, measure: str, amounts: dict[str, Any]) -> Any:
    """A row for each asset that has one of the `amounts`."""
    case, rows = plan.case, []
    for name, amount in amounts.items():
        count, standing = plan.design.total(name), case.existing.total(name)
        split = [standing or NOTHING, count - standing or NOTHING] if case.existing.units else []
        rows.append([name, _assets.capacity(case, name, count), count, *split, amount])
    header = [kind, "Capacity", "Units", *["Standing", "New"] * bool(case.existing.units), measure]
    return ui.table(header, rows, left=2)


def _site(plan: twin.Plan, site: str, assets: list[str]) -> list[str]:
    units, standing = plan.design.units, plan.case.existing.units
    return [site, *(_count(plan, units.get((site, name), 0), standing.get((site, name), 0)) for name in assets)]


def _lines(plan: twin.Plan) -> Any:
    loading = _tables.table(plan, "lines").groupby(["from", "to"])["loading"].max()
    rows = [
        [
            " to ".join(route),
            _count(plan, count, plan.case.existing._circuits_on(route)),
            f"{number(plan.case.distance_km(*route), 1)} km",
            percent(loading.get(route, 0), 0),
        ]
        for route, count in plan.design.circuits.items()
    ]
    return ui.table(["Line", "Circuits", "Length", "Peak loading"], rows)


def _count(plan: twin.Plan, count: int, standing: int) -> str:
    is_mixed = plan.case.existing.units and count > standing
    return f"{count} ({count - standing} new)" if is_mixed else str(count or NOTHING)
