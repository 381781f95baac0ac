"""`twin check` and `twin schema`."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

import twin
from twin.amounts import PRICE_DIGITS, amount, largest, money
from twin.cli.options import CaseArgument, Json, Set
from twin.cli.output import print_json, print_table, say

if TYPE_CHECKING:
    from twin.case.settings.assets import Tank

MEANS = {"capacity_factor": ("mean capacity factors", "{:.1%}"), "mean_kw": ("mean loads", "{:,.1f} kW")}
"""What the further columns of a check's `years` hold, and how to write them."""


def check(case: CaseArgument, overrides: Set = None, as_json: Json = False) -> None:
    """Validate a case and summarise it, without solving."""
    result = twin.check_case(case, overrides or ())
    facts = result.summary
    if as_json:
        print_json(facts)
        return
    is_unsaid = facts["synthetic"] and "synthetic" not in facts["name"]
    say(f"{facts['name']}{' (synthetic history)' if is_unsaid else ''}\n")
    for name, text in _contents(result).items():
        if text:
            say(f"{name:<18}{text}")
    _show_years(result)
    say()
    for text in facts["notices"]:
        say(f"Warning: {text}")
    count = len(facts["notices"])
    say(f"No faults{f', {count} warning' + 's' * (count > 1) if count else ''}.")


def _contents(result: "twin.CaseCheck") -> dict[str, str]:
    """What the case has under each heading. The text is empty for what it lacks."""
    from twin.inputs.faults import listing, year_ranges

    facts, spec, existing = result.summary, result.case.spec, result.case.existing
    limits = {"import": spec.grid.import_limit_kw, "export": spec.grid.export_limit_kw}
    limited = ", ".join(f"{way} at most {amount(kw)} kW" for way, kw in limits.items() if kw is not None)
    batteries = {name: f"{amount(b.power_kw)} kW, {amount(b.energy_kwh)} kWh" for name, b in spec.batteries.items()}

    price = partial(money, currency=spec.currency)

    def some(names: Sequence[str]) -> str:
        return f"{len(names)}: {listing(names, 8)}" if names else ""

    def span(key: str) -> str:
        return year_ranges(facts[key]) if facts[key] else ""

    return {
        "Clock": facts["timezone"],
        "Sites": some(facts["sites"]),
        "Partners": some(facts["partners"]),
        "Plants": "; ".join(f"{name} ({listing(modes)})" for name, modes in facts["plants"].items()),
        "Generators": ", ".join(name for name, generator in spec.generators.items() if not generator.fuel),
        "Engines": "; ".join(
            f"{name} ({amount(engine.capacity_kw)} kW, {amount(engine.fuel.tons_per_mwh)} t of "
            f"{engine.fuel.chemical} a MWh)"
            for name, engine in spec.generators.items()
            if engine.fuel
        ),
        "Contracts": "; ".join(
            f"{name} (up to {contract.available} of {amount(contract.capacity_kw)} kW"
            f"{' baseload' * (not contract.capacity_factors)}, at {price(contract.price_per_mwh)}/MWh)"
            for name, contract in spec.contracts.items()
        ),
        "Loads": "; ".join(
            f"{name} ({'by the hour' if isinstance(load.kw, str) else f'{amount(load.kw)} kW'}"
            f"{f' at {load.site}' * bool(load.site)}, shed at {price(load.lost_per_mwh)}/MWh)"
            for name, load in spec.loads.items()
        ),
        "Batteries": "; ".join(f"{name} ({size})" for name, size in batteries.items()),
        "Tanks": "; ".join(f"{name} ({', '.join(_tank_facts(tank))})" for name, tank in spec.tanks.items()),
        "Stands already": ", ".join(f"{existing.total(name)} {name}" for name in spec.assets if existing.total(name)),
        "Demand a year": ", ".join(
            f"{tons:,.0f} t of {name}" + f" ({(terms := spec.chemicals[name].delivery)})" * (terms != "monthly")
            for name, tons in facts["demand_tons_per_year"].items()
        ),
        "Spot prices": "; ".join(
            " to ".join(dict.fromkeys(map(amount, (min(spot), max(spot))))) + f" {spec.currency}/t of {name}"
            for name, chemical in spec.chemicals.items()
            if (spot := chemical.spot_by_month)
        ),
        "Clean premium": "; ".join(
            f"{money(chemical.clean.premium_per_ton, spec.currency)}/t of {name}, matched by {chemical.clean.matching}"
            for name, chemical in spec.chemicals.items()
            if chemical.clean
        ),
        "Grid": "off-grid" if facts["off_grid"] else limited,
        "Tariff": "; ".join(_charges(result.case)),
        "Prices": "" if facts["off_grid"] else span("price_years"),
        "Day-ahead prices": span("day_ahead_years"),
        "Weather" if spec.profile_keys.keys() - spec.loads.keys() else "Loads' tables": span("weather_years"),
        "Forecasts": "; ".join(f"{name} ({year_ranges(years)})" for name, years in facts["forecast_years"].items()),
        "Capital limit": "" if spec.planning.max_capital is None else price(spec.planning.max_capital),
        "Plans use": span("planning_years") or "none",
    }


def _tank_facts(tank: "Tank") -> Iterator[str]:
    yield f"{amount(tank.tons)} t of {tank.chemical}"
    if tank.kwh_per_ton is not None:
        yield f"{amount(tank.kwh_per_ton)} kWh/t to fill"
    if tank.tons_per_hour is not None:
        yield f"at most {amount(tank.tons_per_hour)} t/h"


def _charges(case: "twin.Case") -> Iterator[str]:
    from twin.case.settings.times import DAYS
    from twin.inputs.faults import year_ranges

    tariff, currency = case.spec.market.tariff, case.spec.currency
    if tariff is None:
        return
    for way, fee in (("import", tariff.import_fee_per_mwh), ("export", tariff.export_fee_per_mwh)):
        if fee:
            yield f"{way} fee " + (f"from {fee}" if isinstance(fee, str) else f"{money(fee, currency)}/MWh")
    for period, charge in (("monthly", tariff.monthly_peak_per_kw), ("yearly", tariff.yearly_peak_per_kw)):
        if charge:
            yield f"{period} peak {money(charge, currency)}/kW"
    for window in tariff.peak_windows:
        within = [f"months {year_ranges(window.months)}"] if window.months else []
        within += [", ".join(DAYS[day - 1][:3].title() for day in window.weekdays)] if window.weekdays else []
        within += [f"hours {year_ranges(window.hours)}"] if window.hours else []
        yield f"monthly peak {money(window.per_kw, currency)}/kW" + f" ({'; '.join(within)})" * bool(within)
    if peak := tariff.coincident_peak:
        months = ", ".join(map(str, peak.months))
        yield f"coincident peak {money(peak.per_kw_year, currency)}/kW a year, in months {months}"


def _show_years(result: "twin.CaseCheck") -> None:
    facts, years = result.summary, result.years
    columns, about = {}, []
    if len(years) and not facts["off_grid"]:
        about.append(f"prices in {facts['currency']}/MWh with the index")
        price = partial(amount, scale=largest(years["mean_price"]), digits=PRICE_DIGITS)
        columns = {name: years[f"{name.lower()}_price"].map(price) for name in ("Mean", "Lowest", "Highest")}
        columns["Negative hours"] = years["negative_hours"]
    header, cells = list(columns), list(columns.values())
    for column in years.columns[4:]:
        kind, _, name = column.partition(":")
        words, form = MEANS[kind]
        about += [words] * (words not in about)
        header.append(name)
        cells.append(years[column].map(form.format, na_action="ignore").fillna(""))
    if title := ", and ".join(about):
        say(f"\n{title[0].upper()}{title[1:]}:")
        print_table(["Year", *header], zip(years.index, *cells, strict=True))


def schema(
    table: Annotated[bool, typer.Option("--table", help="Print every key's unit and default instead.")] = False,
) -> None:
    """Print the JSON Schema of case.yaml, with which editors complete it."""
    from twin.case.settings.reference import key_table

    if table:
        say(key_table().rstrip())
    else:
        print_json(twin.case_schema())


def register(app: typer.Typer) -> None:
    app.command()(check)
    app.command()(schema)
