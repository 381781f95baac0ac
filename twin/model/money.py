"""The five accounts (equations 27 to 34). Amounts may be numbers or Pyomo expressions; income is positive."""

from collections.abc import Iterable, Mapping
from typing import Any

from twin.case.case import Case
from twin.case.design import Route

ACCOUNTS = ("materials", "transport", "electricity", "fixed_operating", "capital")
Shipments = Mapping[tuple[str, str, str, int], Any]
"""Tons by site, partner, chemical and month."""


def annuity(interest_rate: float, lifetime_years: float) -> float:
    """The share of a capital cost that is paid each year (equations 31 and 32)."""
    if interest_rate == 0:
        return 1 / lifetime_years
    return float(interest_rate / (1 - (1 + interest_rate) ** -lifetime_years))


def materials(
    case: Case, delivered: Shipments, purchased: Shipments, shortfall: Mapping[tuple[str, str, int], Any]
) -> Any:
    """Sales, less purchases and the penalty on shortfalls (equation 27)."""
    price = {name: chemical.price_per_ton for name, chemical in case.spec.chemicals.items()}
    return (
        sum(price[key[2]] * tons for key, tons in delivered.items())
        - sum(price[key[2]] * tons for key, tons in purchased.items())
        - sum(case.spec.shortfall_penalty * price[key[1]] * tons for key, tons in shortfall.items())
    )


def transport(case: Case, delivered: Shipments, purchased: Shipments) -> Any:
    """Freight on deliveries and purchases (equation 28)."""
    return -sum(
        case.spec.chemicals[chemical].transport_per_ton_km * case.distance_km(site, partner) * tons
        for shipments in (delivered, purchased)
        for (site, partner, chemical, _), tons in shipments.items()
    )


def electricity(value_per_mw: Iterable[float], import_mw: Iterable[Any]) -> Any:
    """Exports less imports (equation 29). `value_per_mw` is each period's price times its hours."""
    return -sum(float(value) * mw for value, mw in zip(value_per_mw, import_mw, strict=True))


def standing_costs(case: Case, units: Mapping[tuple[str, str], Any], circuits: Mapping[Route, Any]) -> dict[str, Any]:
    """A whole year's `fixed_operating` and `capital` accounts (equations 30 and 33)."""
    assets, line, rate = case.spec.assets, case.spec.grid.line, case.spec.interest_rate
    circuit_km = sum(case.distance_km(*route) * count for route, count in circuits.items())
    fixed = sum(assets[name].fixed_cost_per_year * count for (_, name), count in units.items())
    capital = sum(
        assets[name].capital_cost * annuity(rate, assets[name].lifetime_years) * count
        for (_, name), count in units.items()
    )
    return {
        "fixed_operating": -fixed - line.fixed_cost_per_km_year * circuit_km,
        "capital": -capital - line.capital_cost_per_km * annuity(rate, line.lifetime_years) * circuit_km,
    }
