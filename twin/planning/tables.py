"""The tables of a plan's representative days."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.design import Design
from twin.model import money
from twin.model.network import available_mw
from twin.model.year import Year
from twin.planning.scope import Scope

_NEGLIGIBLE_TONS = 1e-7


def tables_of(scope: Scope, design: Design, year: Year) -> dict[str, pd.DataFrame]:
    """Read the solution that was last loaded into `year`."""
    periods, supply, network = scope.periods, year.model.supply, year.model.network
    clock = pd.DataFrame({"month": periods.month, "day": periods.day, "hour": periods.hour, "weight": periods.weight})

    def hourly(parts: Iterable[Any], columns: list[str]) -> pd.DataFrame:
        frames = [clock.assign(**dict(zip(columns, part, strict=True))) for part in parts]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=[*clock, *columns])

    losses = sum((_values(line.loss_mw.values()) for line in network.line.values()), np.zeros(len(periods)))
    imports = _values(network.import_mw.values())
    delivered, purchased, shortfall = (_tons(v) for v in (supply.delivered, supply.purchased, supply.shortfall))
    stock = {key: max(variable.value, 0.0) for key, variable in supply.stock.items()}
    return {
        "modes": hourly(_modes(year), ["site", "plant", "mode", "units", "tons_per_hour"]),
        "buses": hourly(
            _buses(scope, design, year), ["site", "available_mw", "generation_mw", "load_mw", "voltage_pu"]
        ),
        "lines": hourly(_lines(scope, design, year), ["from", "to", "flow_mw", "loss_mw", "loading"]),
        "grid": clock.assign(price_per_mwh=periods.price_per_mwh, import_mw=imports, loss_mw=losses),
        "shipments": pd.concat(
            [
                _monthly(tons.items(), ["site", "partner", "chemical"]).assign(direction=direction)
                for direction, tons in (("delivery", delivered), ("purchase", purchased))
            ],
            ignore_index=True,
        ),
        "shortfalls": _monthly(shortfall.items(), ["consumer", "chemical"]),
        "inventory": _monthly(stock.items(), ["site", "chemical"]),
        "accounts": pd.DataFrame(_accounts(scope, design, imports, delivered, purchased, shortfall)),
    }


def _values(expressions: Iterable[Any]) -> Floats:
    return np.array([pyo.value(expression) for expression in expressions], dtype=float)


def _tons(variables: Any) -> dict[Any, float]:
    return {key: variable.value for key, variable in variables.items() if variable.value > _NEGLIGIBLE_TONS}


def _monthly(tons: Iterable[tuple[Any, float]], columns: list[str]) -> pd.DataFrame:
    rows = sorted((key[-1], *key[:-1], amount) for key, amount in tons)
    return pd.DataFrame(rows, columns=["month", *columns, "tons"]).astype({"month": int, "tons": float})


def _modes(year: Year) -> Iterator[Any]:
    for (site, plant), operation in year.operations.items():
        for mode, units in operation.units_in_mode.items():
            rate = _values(operation.tons_per_hour[mode]) if mode in operation.tons_per_hour else 0.0
            yield site, plant, mode, _values(units).round().astype(int), rate


def _buses(scope: Scope, design: Design, year: Year) -> Iterator[Any]:
    network, hours = year.model.network, range(len(scope.periods))
    available = available_mw(scope.case, design.units, scope.periods.capacity_factors)
    for site in dict.fromkeys(bus for route in design.circuits for bus in route if bus != scope.case.pcc):
        generation = _values(network.generation_mw[site, t] for t in hours) if site in available else 0.0
        load = sum((_values(o.power_mw) for key, o in year.operations.items() if key[0] == site), np.zeros(len(hours)))
        voltage = np.sqrt(_values(network.squared_voltage[site, t] for t in hours))
        yield site, available.get(site, 0.0), generation, load, voltage


def _lines(scope: Scope, design: Design, year: Year) -> Iterator[Any]:
    """`flow_mw` is what enters at the `from` end, and `loading` is the busier end's share of the capacity."""
    for route, circuits in design.circuits.items():
        line = year.model.network.line[route]
        flow, loss = _values(line.flow_mw.values()), _values(line.loss_mw.values())
        capacity = circuits * scope.case.spec.grid.line.capacity_kw / 1000
        yield *route, flow + loss / 2, loss, (np.abs(flow) + loss / 2) / capacity


def _accounts(scope: Scope, design: Design, imports: Floats, *flows: dict[Any, float]) -> Iterator[dict[str, float]]:
    """Each month's accounts. Standing costs are shared by hours."""
    case, periods = scope.case, scope.periods
    standing = money.standing_costs(case, design.units, design.circuits)
    for month in periods.months:
        within = periods.month == month
        delivered, purchased, shortfall = ({k: v for k, v in flow.items() if k[-1] == month} for flow in flows)
        share = periods.weight[within].sum() / periods.weight.sum()
        yield {
            "month": month,
            "materials": float(money.materials(case, delivered, purchased, shortfall)),
            "transport": float(money.transport(case, delivered, purchased)),
            "electricity": float(money.electricity((periods.weight * periods.price_per_mwh)[within], imports[within])),
            **{name: share * amount for name, amount in standing.items()},
        }
