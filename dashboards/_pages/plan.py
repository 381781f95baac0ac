"""What do we build, and why?"""

from __future__ import annotations

from typing import Any

from dash import html

import twin
from dashboards import _power, _tables, _words
from dashboards import _widgets as ui
from dashboards._charts import money as money_charts
from dashboards._charts import planning
from dashboards._pages import days_estimate, design, investment, method
from dashboards._ton import OTHER_LOADS, cost_per_ton
from dashboards._view import Page, View
from dashboards._words import NEGLIGIBLE_TONS, counted, energy, percent, price, tons
from twin.amounts import largest

_BASES = {"days": "on representative days", "hours": "with perfect foresight", "replays": "in replays"}


def body(view: View) -> list[Any]:
    plan, pieces = _plan(view), parts(view)
    finance, currency = investment.finance_of(plan), plan.summary["currency"]
    level = "warn" if plan._valued_on == "days" else "info"
    said = plan.summary["notes"]
    if level == "info" and said:  # These notes follow from each other, so they read as one paragraph.
        said = [" ".join(said)]
    notes = [ui.notice(ui.with_code(_words.restated(note, currency)), level) for note in said]
    content = [
        _answer(plan, finance),
        ui.shed_alert({"a year": plan.summary}),
        *notes,
        ui.cards(*design.cards(plan), _cost_of_a_ton(plan)),
        *method.refinement_section(plan),
        ui.heading("The money"),
        ui.cards(
            ui.card("From sales to profit, a year", ui.graph(money_charts.accounts(plan), "The accounts")),
            ui.card(
                "The accounts and the bound",
                _accounts(plan),
                _why_the_days_differ(plan),
                note=_what_the_bound_means(plan),
            ),
            *(investment.finance_cards(finance, bool(plan.breakdown.get("premium"))) if finance else ()),
        ),
    ]
    if view.entry.kind == "study":
        content += investment.study_section(view, plan.case)
    if plan.design.units:
        content += _operation(view, plan, pieces)
    return [*content, *method.steps_section(view, plan, pieces)]


def parts(view: View) -> dict[str, Any]:
    plan = _plan(view)
    weights = _tables.representative_days(plan)
    commonest = "{}-{}".format(*max(weights, key=weights.__getitem__))
    month, day = map(int, view.choose("day", _days(plan), commonest).split("-"))
    return {"day": planning.representative_day(plan, month, day), **method.step_parts(view, plan)}


def _plan(view: View) -> twin.Plan:
    plan: twin.Plan = (view.runs.part(view.entry, "plan") if view.entry.kind == "study" else view.entry).open()
    return plan


def _answer(plan: twin.Plan, finance: twin.Finance | None) -> Any:
    currency, summary = plan.summary["currency"], plan.summary
    tiles = [
        ui.tile("Estimated profit", ui.amount(plan.profit, currency, "profit"), f"a year, {_BASES[plan._valued_on]}"),
        ui.tile(
            "Upper bound", ui.amount(plan.upper_bound, currency, "upper_bound"), f"gap {percent(summary['gap'], 2)}"
        ),
        *(investment.finance_tiles(finance) if finance else ()),
    ]
    if available := _power.renewable_mwh(plan):
        curtailed = summary["flows"]["curtailed_mwh"]
        tiles.append(ui.tile("Curtailed", percent(curtailed / available), f"{energy(curtailed)} a year"))
    return ui.answer(design.sentence(plan), *tiles, more=design.what_stands(plan))


def _cost_of_a_ton(plan: twin.Plan) -> Any:
    if (ton := cost_per_ton(plan)) is None:
        return None
    currency, spot = plan.summary["currency"], plan.summary.get("flows", {}).get("sold_tons", {}).get(ton.product, 0)
    note = f"For {tons(ton.tons)} a year, sold at {price(ton.price, currency, 't')}"
    if spot >= NEGLIGIBLE_TONS:
        note += f" on average ({tons(spot)} as spot sales)"
    if premium := plan.breakdown.get("premium"):
        note += f", with {price(premium / ton.tons, currency, 't')} of premium on top"
    note += ". An asset's part is its capital and its fixed cost."
    if OTHER_LOADS in ton.costs:
        note += " What the other loads would cost with nothing built is taken off."
    elif plan.case.spec.loads:
        note += " It includes supplying the other loads."
    figure = ui.graph(money_charts.ton(plan), "The cost of a ton, by part")
    return ui.card(f"What a ton of {ton.product} costs", figure, note=note)


def _accounts(plan: twin.Plan) -> Any:
    summary, scale = plan.summary, largest(plan.breakdown.values())

    def amount(value: float, key: str) -> Any:
        return ui.amount(value, summary["currency"], key, digits=4, scale=scale)

    rows = [
        [label, amount(plan.breakdown[name], f"breakdown.{name}")] for name, label in _tables.accounts_of(plan).items()
    ]
    if summary.get("spot_sales"):
        rows[0][0] = html.Span(["Materials, with ", amount(summary["spot_sales"], "spot_sales"), " of spot sales"])
    rows.append([html.Strong("Estimated profit"), html.Strong(amount(plan.profit, "profit"))])
    if "addition" in summary:
        rows.append(["With only what stands", amount(summary["existing"]["profit"], "existing.profit")])
    if len(years := summary.get("years", {})) > 1:
        ends = {"worst": min(years, key=years.get), "best": max(years, key=years.get)}
        rows += [[f"In the {end} year, {year}", amount(years[year], f"years.{year}")] for end, year in ends.items()]
    rows.append(["Upper bound", amount(plan.upper_bound, "upper_bound")])
    if "days_estimate" in summary:
        rows.append(["For comparison, on representative days", amount(summary["days_estimate"], "days_estimate")])
    return ui.table(["Account", "A year"], rows)


def _why_the_days_differ(plan: twin.Plan) -> Any:
    said = days_estimate.explained(plan.summary, plan.profit, plan)
    return html.P(said, className="note") if said else None


def _what_the_bound_means(plan: twin.Plan) -> str:
    hours = "the representative days" if plan._valued_on == "days" else "the hours of the planning years"
    if plan.summary["method"] == "design":
        return f"No schedule of this design earns more than the bound on {hours}."
    return f"No design earns more than the bound on {hours}."


def _days(plan: twin.Plan) -> dict[str, str]:
    return {
        f"{month}-{day}": f"{_words.MONTHS[month]}, day {day} (for {weight:.1f} days)"
        for (month, day), weight in _tables.representative_days(plan).items()
    }


def _operation(view: View, plan: twin.Plan, pieces: dict[str, Any]) -> list[Any]:
    days = _days(plan)
    chooser = ui.stepper("day", ui.select("day", days, view.chosen["day"], "Day"), "day") if view.live else None
    note = f"The plan weighs {counted(len(days), 'day')} that stand for the year."
    if plan._valued_on != "days":
        note = "Only a sketch: the plan was valued on real hours. The dispatch of a replay shows those, and the stores."
    what = "Modes" if plan.case.spec.grid.is_off_grid else "Modes and price"
    return [
        ui.heading("How it runs"),
        ui.cards(
            ui.card(
                "A representative day" if view.live else f"A representative day: {days[view.chosen['day']]}",
                chooser,
                ui.part(view, "day", pieces, f"{what} over the power balance, by hour"),
                note=note,
                wide=True,
            ),
            *(
                ui.card(f"{what} by {by}", ui.graph(planning.trends(plan, by), f"{what} by {by}"))
                for by in ("month", "hour")
            ),
        ),
    ]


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
