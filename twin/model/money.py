"""The accounts (equations 27 to 34). Amounts may be numbers, arrays or Pyomo expressions; income is positive."""

from collections.abc import Mapping
from typing import TypeVar

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.design import Design, Route
from twin.case.periods import Terms
from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Expr
from twin.model.components import kind_of

ACCOUNTS = ("materials", "transport", "electricity", "fixed_operating", "capital")
"""The accounts that every case has."""
BILL = ("energy", "fees", "peaks", "coincident", "contracts")
"""The parts of `electricity`. Only a case with contracts has the last."""
BILL_BY_MWH = ("energy", "fees", "coincident")
Shipments = Mapping[tuple[str, str, str, int], Expr]
"""Tons by site, partner, chemical and month."""
SpotPrices = Mapping[str, Mapping[int, Expr]]
"""By chemical and month."""
Amount = TypeVar("Amount", float, Floats)


def accounts_of(spec: CaseSpec) -> tuple[str, ...]:
    """The five accounts, and the two further ones where the case has a key that feeds them."""
    chemicals = spec.chemicals.values()
    varies = any(kind_of(spec, name).has_variable_costs(spec, name) for name in (*spec.assets, *spec.loads))
    varies |= any(chemical.disposal_per_ton is not None for chemical in chemicals)
    return (*ACCOUNTS, *["variable_operating"] * varies, *["premium"] * any(chemical.clean for chemical in chemicals))


def breakdown(spec: CaseSpec, amounts: Mapping[str, Amount]) -> dict[str, Amount]:
    """The case's accounts, from amounts that have the parts of the bill. An amount that is absent is zero."""
    zero = 0.0 * amounts["capital"] + 0.0
    with_bill = {**amounts, "electricity": sum((amounts.get(part, zero) for part in BILL), zero)}
    return {name: with_bill.get(name, zero) + 0.0 for name in accounts_of(spec)}


def bill_parts(spec: CaseSpec) -> tuple[str, ...]:
    return BILL if spec.contracts else BILL[:-1]


def bill_summary(spec: CaseSpec, amounts: Mapping[str, float]) -> dict[str, dict[str, float]]:
    """The key `bill` of a summary, which a case has if it has a tariff or contracts."""
    bill = {part: float(amounts.get(part, 0.0)) + 0.0 for part in bill_parts(spec)}
    return {"bill": bill} if spec.market.tariff or spec.contracts else {}


def annuity(interest_rate: float, lifetime_years: float) -> float:
    """The share of a capital cost that is paid each year (equations 31 and 32)."""
    if interest_rate == 0:
        return 1 / lifetime_years
    return float(interest_rate / (1 - (1 + interest_rate) ** -lifetime_years))


def materials(
    case: Case, delivered: Shipments, purchased: Shipments, shortfall: Mapping[tuple[str, str, int], Expr]
) -> Expr:
    """Sales, less purchases and the penalty on shortfalls (equation 27)."""
    price = {name: chemical.price_per_ton for name, chemical in case.spec.chemicals.items()}
    return (
        sum(price[key[2]] * tons for key, tons in delivered.items())
        - sum(price[key[2]] * tons for key, tons in purchased.items())
        - sum(case.spec.penalty_per_ton(key[1]) * tons for key, tons in shortfall.items())
    )


def spot_prices(spec: CaseSpec) -> SpotPrices:
    return {name: dict(enumerate(chemical.spot_by_month, start=1)) for name, chemical in spec.chemicals.items()}


def spot_sales(prices: SpotPrices, sold: Mapping[tuple[str, str, int], Expr]) -> Expr:
    """The income from tons sold at the gate, which are given by site, chemical and month. It is part of `materials`."""
    return sum(prices[chemical][month] * tons for (_, chemical, month), tons in sold.items())


def transport(case: Case, delivered: Shipments, purchased: Shipments) -> Expr:
    """Freight on deliveries and purchases (equation 28)."""
    return -sum(
        case.spec.chemicals[chemical].transport_per_ton_km * case.distance_km(site, partner) * tons
        for shipments in (delivered, purchased)
        for (site, partner, chemical, _), tons in shipments.items()
    )


def disposal(case: Case, disposed: Mapping[tuple[str, str, int], Expr]) -> Expr:
    """The cost of the tons that are let go, which are given by site, chemical and month."""
    return -sum((case.spec.chemicals[key[1]].disposal_per_ton or 0) * tons for key, tons in disposed.items())


def bill_rates(price_per_mwh: Floats, terms: Terms) -> dict[str, tuple[Floats, Floats]]:
    """For each part of the bill that goes by the MWh, what one bought and one sold earn (equation 29)."""
    return {
        "energy": (-price_per_mwh, price_per_mwh),
        "fees": (-terms.import_fee_per_mwh, -terms.export_fee_per_mwh),
        "coincident": (-terms.coincident_per_mwh, 0 * price_per_mwh),
    }


def full_costs(case: Case, units: Mapping[tuple[str, str], Expr], circuits: Mapping[Route, Expr]) -> dict[str, Expr]:
    """A whole year's `fixed_operating` and `capital` accounts (equations 30 and 33), if all of it were new."""
    assets, line, rate = case.spec.assets, case.spec.grid.line, case.spec.interest_rate
    fixed = sum(assets[name].fixed_cost_per_year * count for (_, name), count in units.items())
    capital = sum(
        assets[name].capital_cost * annuity(rate, assets[name].lifetime_years) * count
        for (_, name), count in units.items()
    )
    if line is not None:
        circuit_km = sum(case.distance_km(*route) * count for route, count in circuits.items())
        fixed = fixed + line.fixed_cost_per_km_year * circuit_km
        capital = capital + line.capital_cost_per_km * annuity(rate, line.lifetime_years) * circuit_km
    return {"fixed_operating": -fixed, "capital": -capital}


def standing_costs(
    case: Case, units: Mapping[tuple[str, str], Expr], circuits: Mapping[Route, Expr]
) -> dict[str, Expr]:
    """The same for a whole design, in which what stands already bears no capital cost."""
    costs, sunk = full_costs(case, units, circuits), full_costs(case, case.existing.units, case.existing.circuits)
    return {**costs, "capital": costs["capital"] - sunk["capital"]}


def new_capital(case: Case, units: Mapping[tuple[str, str], Expr], circuits: Mapping[Route, Expr]) -> Expr:
    """What a whole design invests beyond what stands already."""

    def capital(units: Mapping[tuple[str, str], Expr], circuits: Mapping[Route, Expr]) -> Expr:
        per_km = case.spec.grid.line.capital_cost_per_km if case.spec.grid.line else 0.0
        lines = sum(per_km * case.distance_km(*route) * count for route, count in circuits.items())
        return lines + sum(case.spec.assets[name].capital_cost * count for (_, name), count in units.items())

    return capital(units, circuits) - capital(case.existing.units, case.existing.circuits)


def over_budget(case: Case, design: Design) -> float:
    """What a design invests beyond `max_capital`, and zero if it keeps to it."""
    most = case.spec.planning.max_capital
    excess = 0.0 if most is None else float(new_capital(case, design.units, design.circuits) - most)
    return excess if excess > 1e-9 * (most or 0) else 0.0


def yearly_cost(case: Case, units: Mapping[tuple[str, str], float], circuits: Mapping[Route, float]) -> float:
    """What it costs a year to build and keep these."""
    return -float(sum(full_costs(case, units, circuits).values()))
