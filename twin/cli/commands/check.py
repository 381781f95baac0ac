"""`twin check` and `twin schema`."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated

import typer

import twin
from twin.amounts import PRICE_DIGITS, amount, largest, money
from twin.cli.options import CaseArgument, Json, Set
from twin.cli.output import print_json, print_table, say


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
    """What the case lacks is empty."""
    from twin.inputs.faults import listing, year_ranges

    facts, spec, existing = result.summary, result.case.spec, result.case.existing
    limits = {"import": spec.grid.import_limit_kw, "export": spec.grid.export_limit_kw}
    limited = ", ".join(f"{way} at most {amount(kw)} kW" for way, kw in limits.items() if kw is not None)
    batteries = {name: f"{amount(b.power_kw)} kW, {amount(b.energy_kwh)} kWh" for name, b in spec.batteries.items()}

    def some(names: Sequence[str]) -> str:
        return f"{len(names)}: {listing(names, 8)}" if names else ""

    def span(key: str) -> str:
        return year_ranges(facts[key]) if facts[key] else ""

    return {
        "Clock": facts["timezone"],
        "Sites": some(facts["sites"]),
        "Partners": some(facts["partners"]),
        "Plants": "; ".join(f"{name} ({listing(modes)})" for name, modes in facts["plants"].items()),
        "Generators": ", ".join(facts["generators"]),
        "Batteries": "; ".join(f"{name} ({size})" for name, size in batteries.items()),
        "Tanks": "; ".join(f"{name} ({amount(own.tons)} t of {own.chemical})" for name, own in spec.tanks.items()),
        "Stands already": ", ".join(f"{existing.total(name)} {name}" for name in spec.assets if existing.total(name)),
        "Demand a year": ", ".join(
            f"{tons:,.0f} t of {name}" + " (steady)" * (spec.chemicals[name].delivery == "steady")
            for name, tons in facts["demand_tons_per_year"].items()
        ),
        "Clean premium": "; ".join(
            f"{money(own.clean.premium_per_ton, spec.currency)}/t of {name}, matched by {own.clean.matching}"
            for name, own in spec.chemicals.items()
            if own.clean
        ),
        "Grid": "off-grid" if facts["off_grid"] else limited,
        "Tariff": "; ".join(_charges(result.case)),
        "Prices": "" if facts["off_grid"] else span("price_years"),
        "Day-ahead prices": span("day_ahead_years"),
        "Weather": span("weather_years"),
        "Plans use": span("planning_years") or "none",
    }


def _charges(case: "twin.Case") -> Iterator[str]:
    tariff, currency = case.spec.market.tariff, case.spec.currency
    if tariff is None:
        return
    for way, fee in (("import", tariff.import_fee_per_mwh), ("export", tariff.export_fee_per_mwh)):
        if fee:
            yield f"{way} fee " + (f"from {fee}" if isinstance(fee, str) else f"{money(fee, currency)}/MWh")
    for period, charge in (("monthly", tariff.monthly_peak_per_kw), ("yearly", tariff.yearly_peak_per_kw)):
        if charge:
            yield f"{period} peak {money(charge, currency)}/kW"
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
    factors = years.iloc[:, 4:].map(lambda factor: "" if factor != factor else f"{factor:.1%}")
    if about := about + ["mean capacity factors"] * bool(factors.size):
        title, generators = ", and ".join(about), [str(name).partition(":")[2] for name in factors]
        say(f"\n{title[0].upper()}{title[1:]}:")
        rows = zip(years.index, *columns.values(), *(factors[name] for name in factors), strict=True)
        print_table(["Year", *columns, *generators], rows)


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
