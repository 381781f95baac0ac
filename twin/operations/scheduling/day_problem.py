"""The day's MILP: the plan's own model on a rolling horizon, with what only a schedule needs beside it."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats, Hourly
from twin.model.algebra import Expr, Series, scaled, summed, weighted
from twin.model.assemble import Detail, Investments, Model, assemble
from twin.model.clean import SHARE_ROUNDING
from twin.model.components.fleet import SLIGHT_TIE
from twin.model.components.part import Key
from twin.model.horizon import Horizon, Shape
from twin.model.market import peak_charges
from twin.model.parameters import Data, Name
from twin.model.solver.problem import Problem, Solution
from twin.model.solver.template import Template
from twin.model.solver.whole import Effort, Structure, WholeSolver
from twin.operations.microgrid import Microgrid
from twin.operations.policy import Policy
from twin.operations.power_flow import PowerFlow
from twin.operations.scheduling.clean_share import (
    SHARE_MARGIN,
    add_whole_unit_floors,
    share_parameters,
    with_minimum_share,
)
from twin.operations.scheduling.end_levels import add_end_levels, end_parameters
from twin.operations.scheduling.marginal_values import MarginalValues
from twin.operations.scheduling.network import Network, circuits_in_service
from twin.operations.scheduling.outlook import Outlook
from twin.operations.scheduling.schedule import Deliveries
from twin.operations.scheduling.shortages import Shortages
from twin.operations.state import State

TIE = 0.2
"""In the objective's scale, for a unit's hour that is as late as can be. It hardly matters, but the solver sees it."""
NOISE = 1e-4
"""Each column has a fixed random cost up to this share of a tie, so that the optimum does not depend on the basis."""


@dataclass(frozen=True)
class Layout:
    """All that a compiled day depends on. `claims` has each premium that is aimed for, with its MWh a ton."""

    shape: Shape
    banks: tuple[tuple[Key, tuple[int, ...]], ...]
    claims: tuple[tuple[str, float], ...]
    has_islands: bool
    has_end_levels: bool


class DayProblem:
    def __init__(self, microgrid: Microgrid, policy: Policy, layout: Layout) -> None:
        self.microgrid, self.layout, case = microgrid, layout, microgrid.case
        self.horizon = horizon = Horizon.of(layout.shape)
        model = pyo.ConcreteModel()
        self.shortages = Shortages(model, microgrid, horizon, policy.penalty)
        wanted = {order: horizon.monthly(("demand", *order)) for order in microgrid.stocks.orders}
        built = assemble(
            case,
            Investments(microgrid.design.units, circuits_in_service(microgrid, horizon)),
            horizon,
            Detail(
                lines="given losses",
                banks=dict(layout.banks),
                departure_penalty=policy.penalty,
                claims=dict(layout.claims),
                share_margin=SHARE_MARGIN,
            ),
            demand={(*order, month): tons[month] for order, tons in wanted.items() for month in horizon.months},
            other_load_mw=self.shortages.load_mw,
            other_metered_mw=self.shortages.import_mw,
            other_tons=self.shortages.tons,
            model=model,
        )
        self.network = Network(built, microgrid, horizon, layout.has_islands)
        model.profit.expr -= self.shortages.penalty + TIE * microgrid.scale.money * self._ties(built)
        if with_minimum_share(case.spec, built.claims):
            add_whole_unit_floors(built, horizon, scaled(-1, summed(self.shortages.load_mw.values())))
        if layout.has_end_levels:
            model.profit.expr -= add_end_levels(built, horizon)

        self._template = Template(model, horizon.parameters, microgrid.scale)
        compiled = self._template.compiled
        self.problem = problem = Problem(compiled.matrix, "the day's schedule", compiled)
        draws = np.random.default_rng(0).uniform(0.1, 1, len(problem.costs))
        self._noise = NOISE * TIE * microgrid.scale.money * draws / compiled.matrix.column_size
        self._controls = [
            fleet.controls(problem, [built.parts[key] for key in fleet.keys], horizon) for fleet in microgrid.fleets
        ]
        self._structure = Structure(
            [group for controls in self._controls for group in controls.choices],
            np.concatenate([controls.branch_first for controls in self._controls]),
            np.vstack([built.traded_pairs(problem, len(horizon.near)), *(c.one_way for c in self._controls)]),
            np.flatnonzero(np.isin(compiled.column_periods, horizon.far)).astype(np.int32),
        )
        self._claims = compiled.forms(
            part for claim in built.claims.values() for part in (claim.penalty, claim.spare_tons)
        )
        self._find_shipments(built)
        self.marginal_values = MarginalValues(built, problem, microgrid)
        self.forget()
        self.network.find_columns(problem)
        self.shortages.find_columns(problem, built)

    def _ties(self, built: Model) -> Expr:
        """Where money is equal, prefer what is certain: make and deliver early, keep stores full, and waste nothing.

        A spot sale comes after any delivery.
        """
        microgrid, horizon, scale = self.microgrid, self.horizon, self.microgrid.scale
        days = (horizon.offset - horizon.offset[0]) / 24
        lateness = np.log1p(days) / np.log1p(365)
        slight = np.full(len(horizon), SLIGHT_TIE / scale.power_mw)
        ties: list[tuple[Floats, Series]] = [(slight, built.trade.import_mw), (slight, built.flows.total_loss_mw)]
        for fleet in microgrid.fleets:
            ties += fleet.ties([built.parts[key] for key in fleet.keys], lateness)
        for stock in built.supply.followed.values():
            ties += [(lateness / scale.tons, tons) for tons in stock.delivered.values()]
            ties += [
                (SLIGHT_TIE * (1 - lateness) / scale.tons, tons) for tons in (stock.disposed, *stock.purchased.values())
            ]
            ties.append(((1 + SLIGHT_TIE * (1 - lateness)) / scale.tons, stock.sold))
        by_month = lateness[horizon.tail[:, 0, 0]] / scale.tons
        monthly = sum(by_month[key[-1]] * tons for key, tons in built.supply.monthly.delivered.items())
        monthly += sum(
            (1 / scale.tons + SLIGHT_TIE * by_month[key[-1]]) * tons for key, tons in built.supply.monthly.sold.items()
        )
        hourly = (
            weighted(
                [cost * hours for cost, hours in zip(costs[: len(series)].tolist(), horizon.weights, strict=False)],
                series,
            )
            for costs, series in ties
        )
        return sum(hourly) + monthly

    def _find_shipments(self, built: Model) -> None:
        stocks, problem, near = self.microgrid.stocks, self.problem, self.horizon.near
        followed = [built.supply.followed[key] for key in stocks.followed_keys]
        flows = {
            "delivered_tons": [
                followed[f].delivered[stocks.followed_keys[f][0], stocks.orders[o][0]] for f, o in stocks.outlets
            ],
            "purchased_tons": [next(iter(stock.purchased.values()), ()) for stock in followed],
            "disposed_tons": [stock.disposed for stock in followed],
            "sold_tons": [stock.sold for stock in followed],
        }
        self._shipments = {
            name: problem.compiled.forms(tons[t] if tons else 0.0 for t in near for tons in each)
            for name, each in flows.items()
        }
        monthly = built.supply.monthly
        sent = {**monthly.delivered, **{(key[0], *key): tons for key, tons in monthly.sold.items()}}
        self._deliveries = {key[:3]: problem.columns([tons])[0] for key, tons in sent.items() if not key[3]}
        is_monthly = self.microgrid.only_plants_follow_prices and not (self.microgrid.order_matters or stocks.followed)
        self._balances = problem.rows(monthly.balance[*key, 0] for key in stocks.keys) if is_monthly else None

    def set(
        self, state: State, outlook: Outlook, grid: PowerFlow, *, may_vent: bool = False, may_lack: bool = False
    ) -> None:
        """Take a solve's data. As last resorts, monthly stocks `may_vent`, and today's units `may_lack` supplies."""
        named: dict[Name, np.typing.ArrayLike] = {
            **outlook.data.named,
            **state.tally.parameters(peak_charges(self.microgrid.case.spec), dict(self.layout.claims)),
        }
        for fleet, fleet_state, working in zip(self.microgrid.fleets, state.fleets, outlook.working, strict=True):
            named |= fleet.parameters(fleet_state, working, self.horizon, outlook.now)
        named |= {
            **self.network.parameters(outlook, grid, self.microgrid.service(state.failures)),
            **self.shortages.parameters(may_lack),
            **share_parameters(self.microgrid, state, outlook, dict(self.layout.claims)),
        }
        if state.end_levels is not None:
            claimed, tie = dict(self.layout.claims), 2 * TIE * self.microgrid.scale.per_ton
            named |= end_parameters(self.microgrid, state.end_levels, outlook.mean_import_per_mwh, claimed, tie)
        matrix = self._template.matrix(Data(outlook.data.periods, named))
        matrix.costs[:] -= self._noise * np.append(outlook.data.periods.weight, 1)[self.problem.compiled.column_periods]
        if (is_on := outlook.data.periods.weight > 0)[~self._in_use].any():
            self._in_use |= is_on | (np.arange(len(is_on)) < self.horizon.tail.min())
            self._part = self._template.part(self._in_use)
        self.problem.load(matrix, self._part)
        if may_vent or may_lack:
            self.shortages.allow_venting(self.problem)

    def forget(self) -> None:
        """Make the next solve independent of all earlier ones. Months that have passed then leave the solver."""
        self._in_use = np.zeros(len(self.horizon), bool)

    def solver(self, effort: Effort) -> WholeSolver:
        return WholeSolver(self.problem, self._structure, effort)

    def profit(self, solution: Solution, tons_so_far: float) -> float:
        """What the rest of the year would earn. A margin may be used up, but a claim that misses its share is void."""
        penalties, spare_tons = self._claims(solution.values).reshape(-1, 2).T
        is_void = (spare_tons < -SHARE_ROUNDING * max(tons_so_far, self.microgrid.scale.tons)).any()
        return -np.inf if is_void else solution.objective - float(penalties.sum())

    def setpoints(self, values: Floats, slots: slice, state: State) -> Hourly:
        found = Hourly()
        for name, forms in self._shipments.items():
            tons = forms(values).reshape(len(self.horizon.near), len(forms.constants) // len(self.horizon.near))[slots]
            setattr(found, name, np.where(tons > 1e-9 * self.microgrid.scale.tons, tons, 0.0))
        for controls, fleet_state in zip(self._controls, state.fleets, strict=True):
            found |= controls.read(values, slots, fleet_state)
        return found

    def deliveries(self, values: Floats) -> Deliveries:
        return {key: float(values[column]) for key, column in self._deliveries.items()}

    def marginal_per_ton(self, solution: Solution) -> Floats | None:
        """What one more ton of each stock would add this month. None where that depends on the hour."""
        return None if self._balances is None else solution.duals[self._balances]
