"""The plan page's finance, and a study's comparisons."""

from __future__ import annotations

from typing import Any

from dash import html

import twin
from dashboards import _widgets as ui
from dashboards._charts import money as money_charts
from dashboards._charts import planning
from dashboards._view import View
from dashboards._words import NOTHING, counted, number, percent, price, tons


def finance_of(run: twin.Plan | twin.Replay) -> twin.Finance | None:
    """The run's finance, or None if nothing is to be built."""
    return None if run.case.existing._holds(run.design) else twin.finance(run)


def _payback(finance: twin.Finance, years: float | None) -> str:
    if years is None:
        return f"not within {counted(finance.horizon_years, 'year')}" if finance.investment else "nothing to repay"
    return f"{years:.1f} years"


def finance_tiles(finance: twin.Finance) -> list[Any]:
    repaid = f"payback: {_payback(finance, finance.payback_years)}"
    rate = "no rate of return" if finance.irr is None else f"a return of {percent(finance.irr)} a year"
    return [
        ui.tile("Investment", ui.amount(finance.investment, finance.currency), repaid),
        ui.tile("Net present value", ui.amount(finance.npv, finance.currency), rate),
    ]


def finance_cards(finance: twin.Finance, has_premium: bool) -> list[Any]:
    currency = finance.currency

    def per_ton(amount: float) -> str:
        return "below zero" if amount < 0 else price(amount, currency, "t")

    returns: list[list[Any]] = [
        ["Net present value", ui.amount(finance.npv, currency)],
        ["Internal rate of return", "none" if finance.irr is None else percent(finance.irr)],
        ["Payback", _payback(finance, finance.payback_years)],
        ["Discounted payback", _payback(finance, finance.discounted_payback_years)],
    ]
    if finance.other_loads_cost_per_year:
        returns.append(["Other loads alone, a year", ui.amount(finance.other_loads_cost_per_year, currency)])
    if finance.borrowed:
        returns.append(
            ["Return without the loan", "none" if finance.project_irr is None else percent(finance.project_irr)]
        )
    if finance.lowest_cover_ratio is not None:
        returns.append(["Lowest cover ratio", number(finance.lowest_cover_ratio, 2)])
    prices = {"price_per_ton": "Price", "levelised_cost_per_ton": "Levelised cost"}
    prices |= {"cost_without_penalty_per_ton": "Without the penalty"} if finance.shortfall_cost_per_year else {}
    prices |= {"break_even_price_per_ton": "Break-even"}
    products = [
        [row["chemical"], tons(row["tons"]), *(per_ton(row[name]) for name in prices)]
        for row in finance.products.to_dict("records")
    ]
    note = f"{finance.basis}." + " The clean premium is taken off the levelised cost." * has_premium
    if len(products) > 1:
        note += " Levelised costs share all costs by sales. A break-even leaves the other products' prices as they are."
    return [
        ui.card(
            "Cash flow",
            ui.graph(money_charts.cash(finance), "Net and cumulative cash by year"),
            note="If every year were like the estimate. The last year includes what the assets are still worth.",
        ),
        ui.card(
            "Finance",
            ui.table(["Measure", "Value"], returns),
            ui.table(["Product", "A year", *prices.values()], products) if products else None,
            note=note,
        ),
    ]


def study_section(view: View, case: twin.Case) -> list[Any]:
    study: twin.Study = view.entry.open()
    summary, currency = study.summary, study.summary["currency"]
    scale = summary["profit"]
    tiles = [
        ui.tile(
            "Value of the multi-scale model (VMM)",
            ui.amount(summary["vmm"], currency, "vmm", scale=scale),
            "a year, against planning on monthly means",
        ),
        ui.tile(
            "Value of the stochastic solution (VSS)",
            ui.amount(summary["vss"], currency, "vss", scale=scale),
            "a year, against planning on mean days",
        ),
    ]
    designs = study.table
    if not case.spec.locations:  # With one site, the centralised design is the plan itself.
        designs = designs[designs["kind"] != "centralised"]
    if (designs["kind"] == "centralised").any():
        site = max(summary["centralised"], key=summary["centralised"].get)
        ahead = ui.amount(summary["profit"] - summary["centralised"][site], currency, scale=scale)
        tiles.append(ui.tile("Value of spreading out", ahead, f"a year, against the best single site, {site}"))
    rows = [
        [
            ui.link(row["comparison"], "plan", view.runs.child(view.entry, row["folder"])),
            ui.amount(row["profit"], currency, digits=4),
            NOTHING if row["kind"] == "plan" else ui.amount(row["given_up"], currency, scale=scale),
        ]
        for row in designs.sort_values("profit", ascending=False).to_dict("records")
    ]
    return [
        ui.heading("What simpler designs would give up"),
        html.Dl(tiles, className="tiles"),
        ui.cards(
            ui.card(
                "Profit given up",
                ui.graph(planning.comparisons(study, designs), "The profit that each design gives up"),
            ),
            ui.card(
                "The designs",
                ui.table(["Design", "Profit", "Given up"], rows),
                note=f"Each is valued on the plan's {summary.get('valued_on', 'days')}.",
            ),
        ),
    ]
