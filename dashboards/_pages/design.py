"""What a plan builds: in a sentence, in tables, on a map and as flows."""

from __future__ import annotations

from typing import Any

from dash import html

import twin
from dashboards import _assets, _tables
from dashboards import _widgets as ui
from dashboards._charts import flows, maps
from dashboards._words import NOTHING, counted, money, number, percent


def sentence(plan: twin.Plan) -> str:
    case, design, currency = plan.case, plan.design, plan.summary["currency"]
    result = f"{'earn' if plan.profit >= 0 else 'lose'} {money(abs(plan.profit), currency)} a year"
    new = _assets.in_words(case, _assets.added(case, design))
    if not case.existing.units:
        where = f" at {counted(len(design.sites), 'site')}" if case.spec.locations else ""
        return f"Build {new}{where}, and {result}." if new else f"Build nothing{f', and {result}' * bool(plan.profit)}."
    if circuits := sum(design.circuits.values()) - sum(case.existing.circuits.values()):
        new = ", and ".join(filter(None, [new, counted(circuits, "circuit")]))
    if not new:
        return f"Build nothing new, and {result} with what stands."
    gain = plan.summary["addition"]["profit"]
    against = f"{money(abs(gain), currency, scale=plan.profit)} {'more' if gain >= 0 else 'less'} than without"
    return f"Build {new} beside what stands, and {result}: {against}."


def what_stands(plan: twin.Plan) -> str | None:
    standing = _assets.in_words(plan.case, _assets.built(plan.case, plan.case.existing))
    return f"Standing already, and free of capital cost: {standing}." if standing else None


def cards(plan: twin.Plan) -> list[Any]:
    """One site has its flows where a network has its map."""
    diagram, built = None, ui.card("What is built", *_what_is_built(plan))
    if "flows" in plan.summary and (figure := flows.diagram(plan))["data"]:
        described = "A flow diagram with capacities, and a year's MWh and tons"
        diagram = ui.card("A year's flows", ui.graph(figure, described), note="Bands are to scale.", wide=True)
    if plan.case._has_network:
        layout = ui.graph(maps.design(plan), "A map of sites, units, lines and partners")
        return [ui.card("The design, to scale", layout), built, diagram]
    return [diagram, built]


def _what_is_built(plan: twin.Plan) -> list[Any]:
    case, counts = plan.case, _assets.built(plan.case, plan.design)
    if not counts:
        return [html.P("Nothing.", className="prose")]
    header, costs = ["Asset", "Capacity", "Units"], plan._standing_costs()
    rows: list[list[Any]] = [[name, _assets.capacity(case, name, count), count] for name, count in counts.items()]
    if case.existing.units:
        header += ["Standing", "New"]
        for row, (name, count) in zip(rows, counts.items(), strict=True):
            row += [case.existing.total(name) or NOTHING, count - case.existing.total(name) or NOTHING]
    for row, name in zip(rows, counts, strict=True):
        row.append(ui.amount(-costs[name], plan.summary["currency"]))
    tables = [ui.table([*header, "Cost a year"], rows, left=2)]
    if len(case.sites) > 1:
        tables.append(ui.table(["Units at", *counts], [_site(plan, site, list(counts)) for site in plan.design.sites]))
    return [*tables, _lines(plan)] if plan.design.circuits else tables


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
