"""Will customers get their tons?"""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

import twin
from dashboards import _tables, _words
from dashboards import _widgets as ui
from dashboards._charts import supply as charts
from dashboards._view import Page, View
from dashboards._words import NEGLIGIBLE_TONS, percent, tons

_ADD_UP = "Delivered and short add up to the month's orders."
_DUE = {
    "monthly": _ADD_UP,
    "steady": f"{_ADD_UP} They are due by the hour, and a missed hour stays short.",
    "daily": f"{_ADD_UP} They are due by the day, and a missed day stays short.",
    "yearly": "The year's order may be delivered at any time. What it lacks stands in the last month.",
}


def body(view: View) -> list[Any]:
    run = view.entry.open()
    served = _tables.service(run)
    served = served[served["demand"] > 0]
    made = _tables.production(run)
    handled = made.loc[made["tons"].abs() > 1e-6, "chemical"]
    by_demand = (
        served.groupby("chemical")[["short", "demand"]].sum().round(1).sort_values(["short", "demand"], ascending=False)
    )
    shipped = _tables.table(run, "shipments")
    spot = shipped[shipped["direction"] == "spot"]
    products = dict.fromkeys([*by_demand.index, *spot["chemical"]])
    chemicals = {name: name for name in [*products, *handled]}
    content = [_answer(run, served, spot), *ui.replay_warnings(run.summary)]
    if len(served):
        content.append(ui.cards(ui.card("Each customer", _customers(run.case, served), wide=True)))
    if chemicals:
        chosen = view.choose("chemical", chemicals)
        for chemical in [chosen] if view.live else products:
            content += [
                ui.heading(f"{chemical} by month", ui.chips(view, "chemical", chemicals, "Chemical")),
                _chemical(run, chemical, is_sold=chemical in products),
            ]
    return content


def _share(delivered: float, demand: float) -> str:
    """Rounded down, so that a shortfall never reads as 100%."""
    return "100%" if demand - delivered < NEGLIGIBLE_TONS else percent(math.floor(1000 * delivered / demand) / 1000)


def _is_yearly(case: twin.Case, chemical: object) -> bool:
    return case.spec.chemicals[str(chemical)].delivery == "yearly"


def _answer(run: twin.Plan | twin.Replay, served: pd.DataFrame, spot: pd.DataFrame) -> Any:
    is_yearly = served["chemical"].map(lambda name: _is_yearly(run.case, name)).astype(bool)
    orders = served.assign(month=served["month"].mask(is_yearly, 0))  # The month 0 stands for the whole year.
    lacking = orders.groupby(["month", "partner", "chemical"])["short"].sum()
    delivered, short, demand = (float(served[name].sum()) for name in ("delivered", "short", "demand"))
    is_past = isinstance(run, twin.Replay)
    opening = f"{_words.when(run.summary)}, customers got" if is_past else "In the planned year, customers get"
    sentence = f"{opening} all {tons(demand)} that they ordered." if demand else "No customer orders anything."
    worst = None
    if short >= NEGLIGIBLE_TONS:
        largest = served.groupby(["partner", "chemical"], as_index=False)[["short"]].sum().nlargest(1, "short").iloc[0]
        sentence = (
            f"{opening} {_share(delivered, demand)} of their tons. "
            f"The largest shortfall is {tons(largest['short'])} of {largest['chemical']} at {largest['partner']}."
        )
        month = lacking.groupby("month").sum().nlargest(1).index[0]
        worst = f"most in {_words.MONTHS[month]}" if month else "of the year's order"
    filled, period = int((lacking < NEGLIGIBLE_TONS).sum()), "year" if is_yearly.all() else "month"
    sales = []
    if "spot_sales" in run.summary:
        income = ui.amount(run.summary["spot_sales"], run.summary["currency"], "spot_sales")
        sales.append(ui.tile("Spot sales", tons(spot["tons"].sum()), ["for ", income]))
    transport = ui.amount(-run.breakdown["transport"], run.summary["currency"], scale=run.profit)
    ordered = [
        ui.tile("Delivered", tons(delivered), f"of {tons(demand)} ordered"),
        ui.tile("Short", tons(short), worst),
        ui.tile("Orders filled", f"{filled:,} of {len(lacking):,}", f"by customer, chemical and {period}"),
    ]
    return ui.answer(
        sentence,
        *ordered * bool(demand),
        *sales,
        *[ui.tile("Cost of transport", transport, "deliveries and purchases")] * bool(run.case.spec.locations),
    )


def _customers(case: twin.Case, served: pd.DataFrame) -> Any:
    rows = []
    for (partner, chemical), orders in served.groupby(["partner", "chemical"]):
        demand, delivered, short = (orders[name].sum() for name in ("demand", "delivered", "short"))
        months = [_words.MONTHS[month] for month in orders.loc[orders["short"] >= NEGLIGIBLE_TONS, "month"]]
        when = "every month" if len(months) == 12 else ", ".join(months) or _words.NOTHING
        when = "the year" if months and _is_yearly(case, chemical) else when
        rows.append([partner, chemical, when, tons(demand), tons(delivered), tons(short), _share(delivered, demand)])
    return ui.table(["Customer", "Chemical", "Short in", "Ordered", "Delivered", "Short", "Share"], rows, left=3)


def _chemical(run: twin.Plan | twin.Replay, chemical: str, is_sold: bool) -> Any:
    def card(title: str, figure: Any, described: str, note: str | None) -> Any:
        """The figure's card, or None if the figure would be empty."""
        series = (trace.get("y") or trace.get("link", {}).get("value", ()) for trace in figure["data"])
        return ui.card(title, ui.graph(figure, described), note=note) if any(map(any, series)) else None

    inventory, has_places = _tables.table(run, "inventory"), bool(run.case.spec.locations)
    vented = inventory.loc[inventory["chemical"] == chemical, "vented_tons"].sum() if "vented_tons" in inventory else 0
    is_ordered = any(name == chemical and amount for (_, name, _), amount in run.case.demand.items())
    is_let_go = isinstance(run, twin.Plan) and run.case.spec.chemicals[chemical].disposal_per_ton is not None
    return ui.cards(
        card(
            "Deliveries and shortfalls" if is_sold else "Purchases and disposal",
            charts.deliveries(run, chemical),
            "Tons delivered, short and bought",
            _DUE[run.case.spec.chemicals[chemical].delivery] if is_ordered else None,
        ),
        card(
            "From site to partner" if is_sold else "From supplier to site",
            charts.flows(run, chemical),
            "Tons shipped between sites and partners",
            "Tons in all the months shown.",
        )
        if has_places
        else None,
        card(
            "Production",
            charts.production(run, chemical),
            "Net production by site and month",
            f"What {'each' if has_places else 'the'} site made, less what it used up{' or disposed of' * is_let_go}.",
        ),
        card(
            "Stocks",
            charts.stocks(run, chemical),
            "Stock by site and month",
            "At the month's end." + (f" {tons(vented)} were vented." if vented >= NEGLIGIBLE_TONS else ""),
        ),
    )


PAGE = Page(
    "supply",
    "Supply chain",
    "Will customers get their tons?",
    ("replay", "plan"),
    "twin replay PLAN --year YEAR --out DIR/YEAR",
    body,
)
