"""Why a plan builds nothing, in the user's terms."""

import numpy as np

from twin.amounts import amount
from twin.case.suspicions import by_products
from twin.model import money
from twin.planning.bounds.one_bus import best_totals, without_caps
from twin.planning.scope import SOME_A_MONTH, Scope
from twin.planning.siting.valuation import value


def why_nothing_pays(scope: Scope) -> list[str]:
    """For each plant and generator, what one unit could bring in at best, beside what it costs."""
    case, periods, spec = scope.case, scope.periods, scope.case.spec
    nothing = value(scope.by_month(SOME_A_MONTH), scope.baselines[0]).profit
    notes = ["Nothing pays, so the plan builds nothing."]
    if nothing < 0 and not case.existing.units:
        notes[0] += (
            f" Its loss is the penalty on the demand that goes unmet{', and the cost of the loads' * bool(spec.loads)}."
        )
    notes += by_products(case)
    for name in (*spec.plants, *spec.generators):
        cost = money.yearly_cost(case, {("", name): 1}, {})
        sites = [site for site in case.sites if spec.assets[name].limit_at(site) != 0]
        if not sites or without_caps(scope).most[name] <= case.existing.total(name):
            notes.append(f"{name}: its limits allow no {'further ' * bool(sites)}unit at any site.")
            continue
        if (budget := spec.planning.max_capital) is not None and spec.assets[name].capital_cost > budget:
            notes.append(f"{name}: one unit costs more than planning.max_capital allows.")
            continue
        if name in spec.generators:
            if spec.grid.is_off_grid or name not in spec.profile_keys:
                continue
            margin = periods.export_price_per_mwh - (spec.generators[name].cost_per_mwh or 0)
            income_at_capacity = periods.weight * np.maximum(margin, 0) * spec.generators[name].capacity_kw / 1000
            gain = max(float(income_at_capacity @ periods.capacity_factors[name, site]) for site in sites)
            income = "sells power worth"
        else:
            gain = next(best_totals(scope.by_month(SOME_A_MONTH), only={name: 1})).profit - nothing + cost
            income = "adds, in sales and penalties saved less inputs, freight and power,"
        verdict = "" if gain < cost else " Its lines, or the rules of its modes, cost more than the difference."
        costs = f"{amount(cost, max(cost, gain))} {spec.currency} a year"
        notes.append(f"{name}: a unit costs {costs}, and {income} {amount(gain, max(cost, gain))} at most.{verdict}")
    return notes
