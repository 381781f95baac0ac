"""What a ton of a plan's main product costs, by part."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

import twin
from dashboards import _power
from dashboards._tables import table
from dashboards._words import ACCOUNTS

OTHER_LOADS = "Other loads, if alone"
_NEGLIGIBLE = 1e-6
"""A cost below this share of sales is a solver's noise."""


@dataclass(frozen=True)
class Ton:
    """`tons` are those delivered or sold on the spot market, and `price` is their mean price.

    (price - the sum of costs) * tons + the premium == the profit + what the other loads would cost alone
    """

    product: str
    tons: float
    price: float
    costs: dict[str, float]


def cost_per_ton(plan: twin.Plan) -> Ton | None:
    """The cost of a ton of the product with the largest sales, or None if nothing is sold.

    Other products' sales are a credit. So is what the site's other loads would cost with nothing built, as in finance.
    """
    accounts, summary, shipped = plan.breakdown, plan.summary, table(plan, "shipments")
    prices = {name: chemical.price_per_ton for name, chemical in plan.case.spec.chemicals.items()}
    amounts = shipped["tons"] * shipped["chemical"].map(prices).astype(float)
    spot = pd.Series(summary.get("flows", {}).get("sold_for", {}), dtype=float)
    sales = amounts[shipped["direction"] == "delivery"].groupby(shipped["chemical"]).sum().add(spot, fill_value=0)
    if not sales.max() > 0:
        return None
    product, assets, is_bought = str(sales.idxmax()), plan._standing_costs(), shipped["direction"] == "purchase"
    purchases, ended_low = amounts[is_bought].sum(), summary.get("end_charge", 0)
    fuel = sum(prices[name] * tons for name, tons in _power.bought_fuel_tons(summary).items())
    shed = sum(plan.case.spec.loads[name].lost_per_mwh * mwh for name, mwh in _power.shed_mwh(summary).items())
    contracts = -summary.get("bill", {}).get("contracts", 0)
    parts = [
        *((name, -amount) for name, amount in sorted(assets.items(), key=lambda item: item[1])),
        ("Lines", sum(assets.values()) - accounts["capital"] - accounts["fixed_operating"]),
        ("Inputs", purchases - fuel),
        ("Fuel for power", fuel),
        (ACCOUNTS["electricity"], -accounts["electricity"] - contracts),
        ("Contracts, settled", contracts),
        (ACCOUNTS["variable_operating"], -accounts.get("variable_operating", 0) - shed),
        ("Shed load", shed),
        (ACCOUNTS["transport"], -accounts["transport"]),
        ("Shortfall penalty", sales.sum() - purchases - accounts["materials"] - ended_low),
        ("Stores that ended low", ended_low),
        (OTHER_LOADS, -summary.get("loads_alone_cost", 0)),
        ("Other products' sales", sales[product] - sales.sum()),
    ]
    tons, costs = float(shipped["tons"][~is_bought & (shipped["chemical"] == product)].sum()), dict[str, float]()
    for name, amount in parts:
        if abs(amount) > _NEGLIGIBLE * sales[product]:
            costs[name] = costs.get(name, 0) + float(amount) / tons
    return Ton(product, tons, float(sales[product]) / tons, costs)
