"""What do we build, and why?"""

from __future__ import annotations

from typing import Any

from dash import html

import twin
from dashboards import _tables, _words
from dashboards import _widgets as ui
from dashboards._charts import maps, planning
from dashboards._charts import money as money_charts
from dashboards._pages import investment
from dashboards._view import Page, View
from dashboards._words import NOTHING, counted, money, number, percent
from twin.amounts import largest


def body(view: View) -> list[Any]:
    plan, pieces = _plan(view), parts(view)
    finance = investment.finance_of(plan)
    content = [
        _answer(plan, finance),
        *(ui.notice(_words.restated(note, plan.summary["currency"]), "warn") for note in plan.summary["notes"]),
        ui.cards(
            ui.card("The design, to scale", ui.graph(maps.design(plan), "A map of sites, units, lines and partners")),
            ui.card("What is built", *_what_is_built(plan)),
        ),
        ui.heading("The money"),
        ui.cards(
            ui.card("From sales to profit, a year", ui.graph(money_charts.accounts(plan), "The five accounts")),
            ui.card("The accounts and the bound", _accounts(plan), note=_what_the_bound_means(plan)),
            *(investment.finance_cards(finance) if finance else ()),
        ),
    ]
    if view.entry.kind == "study":
        content += investment.study_section(view)
    if plan.design.units:
        content += _operation(view, plan, pieces)
    return [*content, *_steps(view, plan, pieces)]


def parts(view: View) -> dict[str, Any]:
    plan = _plan(view)
    month, day = map(int, view.choose("day", _days(plan)).split("-"))
    pieces: dict[str, Any] = {"day": planning.representative_day(plan, month, day)}
    if steps := _drawn_steps(plan):
        step = plan.summary["steps"][int(view.choose("step", steps)) - 1]
        pieces["step"] = maps.design(plan, step["design"], height=400)
    return pieces


def _plan(view: View) -> twin.Plan:
    plan: twin.Plan = (view.runs.part(view.entry, "plan") if view.entry.kind == "study" else view.entry).open()
    return plan


def _answer(plan: twin.Plan, finance: twin.Finance | None) -> Any:
    design, currency, summary = plan.design, plan.summary["currency"], plan.summary
    built = [counted(design.total(name), f"{name} unit") for name in plan.case.spec.plants if design.total(name)]
    built += [
        f"{design.total(name) * generator.capacity_kw / 1000:,.4g} MW of {name}"
        for name, generator in plan.case.spec.generators.items()
        if design.total(name)
    ]
    result = f"{'earn' if plan.profit >= 0 else 'lose'} {money(abs(plan.profit), currency)} a year"
    sentence = f"Build nothing, and {result}." if plan.profit else "Build nothing."
    if built:
        listed = " and ".join(filter(None, [", ".join(built[:-1]), built[-1]]))
        sentence = f"Build {listed} at {counted(len(design.sites), 'site')}, and {result}."
    return ui.answer(
        sentence,
        ui.tile("Estimated profit", ui.amount(plan.profit, currency, "profit"), "a year, after the cost of capital"),
        ui.tile(
            "Upper bound", ui.amount(plan.upper_bound, currency, "upper_bound"), f"gap {percent(summary['gap'], 2)}"
        ),
        *(investment.finance_tiles(finance) if finance else ()),
    )


def _what_is_built(plan: twin.Plan) -> list[Any]:
    design, case = plan.design, plan.case
    if not design.units:
        return [html.P("No plant, generator or line.", className="prose")]
    assets = [name for name in case.spec.assets if design.total(name)]
    units = [[site, *(design.units.get((site, name), NOTHING) for name in assets)] for site in design.sites]
    units.append(["All sites", *(design.total(name) for name in assets)])
    loading = _tables.table(plan, "lines").groupby(["from", "to"])["loading"].max()
    lines = [
        [" to ".join(route), count, f"{number(case.distance_km(*route), 1)} km", percent(loading.get(route, 0), 0)]
        for route, count in design.circuits.items()
    ]
    return [
        ui.table(["Units at", *assets], units, total=True),
        ui.table(["Line", "Circuits", "Length", "Peak loading"], lines),
    ]


def _accounts(plan: twin.Plan) -> Any:
    currency, scale = plan.summary["currency"], largest(plan.breakdown.values())
    rows = [
        [label, ui.amount(plan.breakdown[name], currency, f"breakdown.{name}", digits=4, scale=scale)]
        for name, label in _words.ACCOUNTS.items()
    ]
    rows.append([html.Strong("Estimated profit"), html.Strong(ui.amount(plan.profit, currency, "profit", digits=4))])
    rows.append(["Upper bound", ui.amount(plan.upper_bound, currency, "upper_bound", digits=4)])
    return ui.table(["Account", "A year"], rows)


def _what_the_bound_means(plan: twin.Plan) -> str:
    if plan.summary["method"] == "design":
        return "The design was given. No schedule of it earns more than the bound on the representative days."
    return "No design earns more than the bound on the representative days."


def _days(plan: twin.Plan) -> dict[str, str]:
    return {
        f"{month}-{day}": f"{_words.MONTHS[month]}, day {day} (stands for {weight:.1f} days)"
        for (month, day), weight in _tables.representative_days(plan).items()
    }


def _operation(view: View, plan: twin.Plan, pieces: dict[str, Any]) -> list[Any]:
    days = _days(plan)
    chooser = ui.stepper("day", ui.select("day", days, view.chosen["day"], "Day"), "day") if view.live else None
    return [
        ui.heading("How it runs"),
        ui.cards(
            ui.card(
                "A representative day" if view.live else f"A representative day: {days[view.chosen['day']]}",
                chooser,
                ui.part(view, "day", pieces, "Modes, price, power and electricity earnings by hour"),
                note=f"The plan weighs {counted(len(days), 'day')} that stand for the year.",
                wide=True,
            ),
            ui.card("Modes and price by month", ui.graph(planning.trends(plan, "month"), "Modes and price by month")),
            ui.card("Modes and price by hour", ui.graph(planning.trends(plan, "hour"), "Modes and price by hour")),
        ),
    ]


def _drawn_steps(plan: twin.Plan) -> dict[str, str]:
    steps = enumerate(plan.summary["steps"], start=1)
    return {str(place): f"{place}. {step['step'].capitalize()}" for place, step in steps if step["design"]}


def _steps(view: View, plan: twin.Plan, pieces: dict[str, Any]) -> list[Any]:
    summary, drawn, rows = plan.summary, _drawn_steps(plan), []
    for place, step in enumerate(summary["steps"], start=1):
        profit = NOTHING if step["profit"] is None else ui.amount(step["profit"], summary["currency"], digits=5)
        name = f"{place}. {step['step'].capitalize()}"
        rows.append([name, step["valued_on"] or NOTHING, profit, _words.duration(step["seconds"])])
    method = "a given design" if summary["method"] == "design" else summary["method"]
    steps = ui.card(
        "The steps",
        ui.table(["Step", "Valued on", "Profit", "Time"], rows, left=2),
        note=f"Method: {method}. Network: {summary['network']}. Only profits valued on the same hours compare.",
    )
    designs = None
    if view.live and len(drawn) > 1:
        chooser = ui.stepper("step", ui.select("step", drawn, view.chosen["step"], "Step"), "step")
        designs = ui.card("The design after each step", chooser, ui.part(view, "step", pieces, "A map of that design"))
    return [ui.heading("How the plan was found"), ui.cards(steps, designs)]


PAGE = Page(
    "plan",
    "Plan",
    "What do we build, and why?",
    ("plan", "study"),
    "twin plan CASE --out DIR/plan",
    body,
    ("day", "step"),
    parts,
)
