"""A solved plan as tables and as the figures of its summary."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.design import Design
from twin.case.design_file import without_ties
from twin.errors import SolverError
from twin.model import money
from twin.model.algebra import Series, summed
from twin.model.assemble import Model
from twin.model.clean import clean_summary
from twin.model.components.plant.commitment import PlantPart
from twin.model.evaluate import Evaluation
from twin.model.levels import opening_summary
from twin.model.market import unearned_per_mwh
from twin.model.readings import (
    NEGLIGIBLE,
    Amounts,
    Readings,
    flows_summary,
    part,
    shortfall_summary,
    spot_summary,
    totals,
)
from twin.model.scale import Scale
from twin.model.solver.problem import Problem, Solution
from twin.planning.finding import OperatedDesign
from twin.planning.scope import Scope


def operated_from(scope: Scope, design: Design, found: Evaluation, relaxed_profit: float) -> OperatedDesign:
    """Read an evaluation on the representative days, which has inspected its `hourly_tables`."""
    case, readings = scope.case, found.readings
    check_accounts(scope, readings)
    plants, own_tons = {name for _, name in design.units if name in case.spec.plants}, totals(readings.amounts, "own")
    clean = clean_summary(case.spec, plants, own_tons, scope.periods, readings.import_mw, readings.offset_mw)
    days = OperatedDesign(without_ties(design, case), {}, found.bound, relaxed_profit, _as_year(found.inspected), {})
    days = replace(days, simultaneous_trade_gain=max(found.bound - found.in_fractions, 0.0))
    return with_amounts(case, days, readings.amounts, {"clean": clean} if clean else {})


def hourly_tables(design: Design, model: Model, problem: Problem, solution: Solution) -> dict[str, pd.DataFrame]:
    return _Hours(model, problem, solution).tables(without_ties(design, model.case))


def _as_year(months: Sequence[Mapping[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """Every month lists the same sites or lines in turn, and the year lists each one's months together."""

    def year(name: str) -> pd.DataFrame:
        turn = np.concatenate([np.arange(len(month[name])) // len(month["grid"]) for month in months])
        return pd.concat([month[name] for month in months]).iloc[np.argsort(turn, kind="stable")].reset_index(drop=True)

    return {name: year(name) for name in months[0]}


def check_accounts(scope: Scope, readings: Readings) -> None:
    """The accounts must add up to what the solver maximised. They do not if it had to break a rule at a penalty."""
    if abs(readings.profit - readings.objective) > scope.tolerance:
        raise SolverError(
            f"The accounts add up to {readings.profit:.8g}, but the solver's optimum is {readings.objective:.8g}. "
            "If idle units draw power (base_kw), check that the connection and the lines can always bring it."
        )


def with_amounts(case: Case, operated: OperatedDesign, amounts: Amounts, facts: Mapping[str, Any]) -> OperatedDesign:
    """The same hourly tables, with the money and the monthly tables of these amounts."""
    spec, by_account = case.spec, totals(amounts, "money")
    accounts = pd.Series(part(amounts, "money")).unstack(0).fillna(0.0).sort_index()
    by_month = {str(name): accounts[name].to_numpy() for name in accounts}

    def monthly(what: str, columns: list[str], least: float = NEGLIGIBLE * Scale.of(spec).tons) -> pd.DataFrame:
        rows = sorted((key[-1], *key[:-1], max(tons, 0.0)) for key, tons in part(amounts, what).items() if tons > least)
        return pd.DataFrame(rows, columns=["month", *columns, "tons"]).astype({"month": int, "tons": float})

    shipments = [
        monthly(what, ["site", "partner", "chemical"]).assign(direction=direction)
        for what, direction in (("delivered", "delivery"), ("purchased", "purchase"))
    ]
    if len(sold := monthly("sold", ["site", "chemical"])):
        shipments.append(sold.assign(partner=sold["site"], direction="spot"))
    tables = {
        "shipments": pd.concat(shipments, ignore_index=True),
        "shortfalls": monthly("shortfall", ["consumer", "chemical"]),
        "inventory": monthly("stock", ["site", "chemical"], -np.inf),
        "accounts": pd.DataFrame({"month": accounts.index, **money.breakdown(spec, by_month)}),
    }
    facts = {**money.bill_summary(spec, by_account), **facts, "flows": flows_summary(spec, amounts)}
    facts |= (
        shortfall_summary(spec, amounts) | spot_summary(spec, amounts) | opening_summary(spec, operated.design, amounts)
    )
    return replace(operated, breakdown=money.breakdown(spec, by_account), tables=operated.tables | tables, facts=facts)


class _Hours:
    """The hourly tables. An hour that counts as lossless is shown without its losses, as it is paid."""

    def __init__(self, model: Model, problem: Problem, solution: Solution) -> None:
        self.model, self.problem, self.solution = model, problem, solution
        self.periods = model.timeline.periods
        self.is_lossless = unearned_per_mwh(model.case.spec, self.periods.import_price_per_mwh) > 0

    def values(self, series: Series) -> Floats:
        return self.problem.compiled.forms(series)(self.solution.values) if len(series) else np.zeros(len(self.periods))

    def tables(self, design: Design) -> dict[str, pd.DataFrame]:
        periods, model = self.periods, self.model
        clock = pd.DataFrame({name: getattr(periods, name) for name in ("month", "day", "hour", "weight")})

        def hourly(parts: Iterable[Any], columns: list[str]) -> pd.DataFrame:
            frames = [clock.assign(**dict(zip(columns, one, strict=True))) for one in parts]
            return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=[*clock, *columns])

        loss = self.values(model.flows.total_loss_mw)
        imports = self.values(model.trade.import_mw) - loss * self.is_lossless
        return {
            "modes": hourly(self.modes(design), ["site", "plant", "mode", "units", "tons_per_hour"]),
            "buses": hourly(self.buses(design), ["site", "available_mw", "generation_mw", "load_mw", "voltage_pu"]),
            "lines": hourly(self.lines(design), ["from", "to", "flow_mw", "loss_mw", "loading"]),
            "grid": clock.assign(
                price_per_mwh=periods.price_per_mwh, import_mw=imports, loss_mw=loss * ~self.is_lossless
            ).assign(**dict(self.engines_and_contracts(design))),
        }

    def engines_and_contracts(self, design: Design) -> Iterator[tuple[str, Floats]]:
        """The columns `engine_mw` and `contracted_mw`, each only if the design holds such a source."""
        spec, parts = self.model.case.spec, self.model.parts.values()
        if any(design.total(name) for name, generator in spec.generators.items() if generator.fuel):
            yield "engine_mw", self.values(summed(part.engine_mw for part in parts))
        if any(map(design.total, spec.contracts)):
            yield "contracted_mw", self.values(summed(part.contracted_mw for part in parts))

    def modes(self, design: Design) -> Iterator[Any]:
        for key, group in self.model.parts.items():
            if isinstance(group, PlantPart) and group.together and key in design.units:
                for mode, units in group.together.units_in_mode.items():
                    rate = self.values(group.tons_per_hour.get(mode, ()))
                    yield *key, mode, self.values(units).round().astype(int), rate

    def buses(self, design: Design) -> Iterator[Any]:
        model, case = self.model, self.model.case
        for site in dict.fromkeys(
            [*(bus for route in design.circuits for bus in route), *design.sites, *(site for site, _ in case._loads)]
        ):
            if site == case.pcc:
                continue
            engines = self.values(summed(part.engine_mw for (at, _), part in model.parts.items() if at == site))
            supply = (engines + self.values(mw.get(site, ())) for mw in (model.available_mw, model.flows.generation_mw))
            power = *supply, self.values(model.load_mw.get(site, ()))
            squared = model.flows.squared_voltage.get(site)
            yield site, *power, np.sqrt(self.values(squared)) if squared else case.spec.grid.pcc_voltage_pu

    def lines(self, design: Design) -> Iterator[Any]:
        """`flow_mw` is what enters at the `from` end, and `loading` is the busier end's share of the capacity."""
        flows = self.model.flows
        for route, circuits in design.circuits.items():
            flow, loss = self.values(flows.flow_mw[route]), self.values(flows.loss_mw[route])
            capacity = circuits * self.model.case.spec.grid.circuit.capacity_kw / 1000
            yield *route, flow + loss / 2, loss * ~self.is_lossless, (np.abs(flow) + loss / 2) / capacity
