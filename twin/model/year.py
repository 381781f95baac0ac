"""The whole model (34) over any set of periods: for planning, hindsight and pacing."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from twin.case.case import Case, Demand
from twin.case.design import Design, Route
from twin.case.periods import Periods
from twin.model import money
from twin.model.circuits import Circuits, FixedCircuits
from twin.model.lines import Network, tangent_flows
from twin.model.network import LossSwitch, add_network, available_mw
from twin.model.plants import Operation, add_relaxed_units, add_whole_units
from twin.model.solver import Problem, Settings, Solution, building
from twin.model.supply import add_supply_chain


@dataclass(frozen=True, eq=False)
class Investments:
    """Counts by (site, asset), each a number or a variable, and the circuits on each route."""

    units: Mapping[tuple[str, str], Any]
    circuits: Mapping[Route, Circuits]

    @staticmethod
    def of(design: Design) -> "Investments":
        return Investments(design.units, {route: FixedCircuits(count) for route, count in design.circuits.items()})


@dataclass(frozen=True, eq=False)
class Year:
    """A built model. `model` has the blocks `plants[site, plant]`, `network` and `supply`."""

    model: Any
    periods: Periods
    operations: Mapping[tuple[str, str], Operation]
    accounts: Mapping[str, Any]

    def problem(self, name: str) -> Problem:
        """Compile the model. Periods without a positive price count as lossless."""
        problem = Problem(self.model, name)
        LossSwitch(problem, self.model.network).set(self.periods.price_per_mwh <= 0)
        return problem

    def stock_values(self, problem: Problem, solution: Solution) -> dict[tuple[str, str, int], float]:
        """The duals of an LP's stock balances, by site, chemical and month."""
        balances = self.model.supply.stock_balance
        return dict(zip(balances, solution.duals[problem.rows(balances.values())].tolist(), strict=True))

    def warm_up(self, problem: Problem, stock_values: Mapping[tuple[str, str, int], float], settings: Settings) -> None:
        """Speed up the next LP with the `stock_values` of a coarser model: at fixed values, hours are independent."""
        supply = self.model.supply
        duals = np.array([stock_values[key] for key in supply.stock_balance])
        monthly = problem.columns(supply.component_data_objects(pyo.Var))
        problem.warm_up(problem.rows(supply.stock_balance.values()), duals, monthly, settings)

    def breakdown(self) -> dict[str, float]:
        """The accounts of the solution that was last loaded."""
        return {name: float(pyo.value(self.accounts[name])) + 0.0 for name in money.ACCOUNTS}


def build_year(
    case: Case,
    periods: Periods,
    investments: Investments,
    *,
    network: Network = "physical",
    whole_modes: bool = False,
    tangents: tuple[float, ...] | None = None,
    demand: Demand | None = None,
    year_share: float = 1.0,
    model: Any = None,
) -> Year:
    """Maximise profit over `periods`. Pass the `model` that holds the investments if they are variables.

    For part of a year, give its `demand`, and the `year_share` of standing costs that it bears.
    """
    model = pyo.ConcreteModel() if model is None else model
    with building():
        plants = {key: count for key, count in investments.units.items() if key[1] in case.spec.plants}
        operations = add_plants(model, case, plants, periods, whole_modes)
        load: dict[str, list[Any]] = {}
        for (site, _), operation in operations.items():
            so_far = load.get(site, [0] * len(periods))
            load[site] = [a + b for a, b in zip(so_far, operation.power_mw, strict=True)]
        model.network = pyo.Block()
        add_network(
            model.network,
            case,
            investments.circuits,
            available_mw(case, investments.units, periods.capacity_factors),
            load,
            len(periods),
            network,
            tangents or tangent_flows(case),
        )
        model.supply = pyo.Block()
        output = monthly_output(operations, periods)
        add_supply_chain(model.supply, case, plants, output, periods.months, case.demand if demand is None else demand)
        accounts = add_profit(model, case, periods, investments, year_share)
    return Year(model, periods, operations, accounts)


def add_plants(
    model: Any, case: Case, plants: Mapping[tuple[str, str], Any], periods: Periods, whole_modes: bool
) -> dict[tuple[str, str], Operation]:
    model.plants = pyo.Block(pyo.Set(initialize=list(plants), dimen=2))
    return {
        key: add_whole_units(model.plants[key], case.spec, key[1], count, periods.follows.tolist())
        if whole_modes
        else add_relaxed_units(model.plants[key], case.spec, key[1], count, len(periods))
        for key, count in plants.items()
    }


def monthly_output(
    operations: Mapping[tuple[str, str], Operation], periods: Periods
) -> dict[tuple[str, str, str, int], Any]:
    """Tons of base chemical by site, plant, mode and month."""
    weight, output = periods.weight.tolist(), defaultdict(float)
    for month in periods.months:
        hours = np.flatnonzero(periods.month == month).tolist()
        for (site, plant), operation in operations.items():
            for mode, rates in operation.tons_per_hour.items():
                output[site, plant, mode, month] = sum(weight[t] * rates[t] for t in hours)
    return dict(output)


def add_profit(
    model: Any, case: Case, periods: Periods, investments: Investments, year_share: float = 1.0
) -> dict[str, Any]:
    """Set the objective to the sum of the five accounts (equation 34), and return them."""
    supply = model.supply
    circuits = {route: built.count for route, built in investments.circuits.items()}
    standing = money.standing_costs(case, investments.units, circuits)
    accounts = {
        "materials": money.materials(case, supply.delivered, supply.purchased, supply.shortfall),
        "transport": money.transport(case, supply.delivered, supply.purchased),
        "electricity": money.electricity(periods.weight * periods.price_per_mwh, model.network.import_mw.values()),
        **{name: year_share * amount for name, amount in standing.items()},
    }
    model.profit = pyo.Objective(expr=sum(accounts.values()), sense=pyo.maximize)
    return accounts
