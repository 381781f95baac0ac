"""Why a plan builds nothing, in the user's terms."""

import numpy as np

from twin.case.design import Design
from twin.model import money
from twin.planning.bound import best_totals
from twin.planning.scope import Scope
from twin.planning.valuation import value


def why_nothing_pays(scope: Scope) -> list[str]:
    """For each plant and generator, what one unit could bring in at best, beside what it costs."""
    case, periods, currency = scope.case, scope.periods, scope.case.spec.currency
    nothing = value(scope.by_month(1), Design()).profit
    notes = ["Nothing pays, so the plan builds nothing."]
    if nothing < 0:
        notes[0] += " Its loss is the penalty on the demand that goes unmet."
    for name in case.spec.assets:
        cost = -sum(money.standing_costs(case, {("", name): 1}, {}).values())
        sites = [site for site in case.sites if case.spec.assets[name].limit_at(site) != 0]
        if not sites:
            notes.append(f"{name}: its limits allow no unit at any site.")
            continue
        if name in case.spec.generators:
            worth = (
                periods.weight * np.maximum(periods.price_per_mwh, 0) * case.spec.generators[name].capacity_kw / 1000
            )
            gain = max(float(worth @ periods.capacity_factors[name, site]) for site in sites)
            income = "sells power worth"
        else:
            gain = next(best_totals(scope.by_month(8), only={name: 1})).profit - nothing + cost
            income = "adds, in sales and penalties saved less inputs, freight and power,"
        verdict = "" if gain < cost else " Its lines, or the rules of its modes, cost more than the difference."
        notes.append(f"{name}: a unit costs {cost:,.0f} {currency} a year, and {income} {gain:,.0f} at most.{verdict}")
    return notes
