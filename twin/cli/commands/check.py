"""`twin check` and `twin schema`."""

from functools import partial
from typing import Annotated

import typer

import twin
from twin.amounts import PRICE_DIGITS, amount, largest
from twin.cli.options import CaseArgument, Json, Set
from twin.cli.output import print_json, print_table, say


def check(case: CaseArgument, overrides: Set = None, as_json: Json = False) -> None:
    """Validate a case and summarise it, without solving."""
    from twin.inputs.faults import listing, year_ranges

    result = twin.check_case(case, overrides or ())
    facts, years = result.summary, result.years
    if as_json:
        print_json(facts)
        return
    is_unsaid = facts["synthetic"] and "synthetic" not in facts["name"]
    say(f"{facts['name']}{' (synthetic history)' if is_unsaid else ''}\n")
    lines = {
        "Clock": facts["timezone"],
        "Sites": f"{len(facts['sites'])}: {listing(facts['sites'], 8)}",
        "Partners": f"{len(facts['partners'])}: {listing(facts['partners'], 8)}",
        "Plants": "; ".join(f"{name} ({listing(modes)})" for name, modes in facts["plants"].items()),
        "Generators": listing(facts["generators"]),
        "Demand a year": ", ".join(f"{tons:,.0f} t of {name}" for name, tons in facts["demand_tons_per_year"].items()),
        "Prices": year_ranges(facts["price_years"]),
        "Day-ahead prices": year_ranges(facts["day_ahead_years"]),
        "Weather": year_ranges(facts["weather_years"]),
        "Plans use": year_ranges(facts["planning_years"]),
    }
    for name, text in lines.items():
        say(f"{name:<18}{text or 'none'}")
    if len(years):
        say(f"\nPrices in {facts['currency']}/MWh with the index, and mean capacity factors:")
        generators = [name.partition(":")[2] for name in years.columns[4:]]
        price = partial(amount, scale=largest(years.iloc[:, 0]), digits=PRICE_DIGITS)
        rows = (
            [year, *map(price, row[:3]), row[3], *("" if f != f else f"{f:.1%}" for f in row[4:])]
            for year, *row in years.itertuples(name=None)
        )
        print_table(["Year", "Mean", "Lowest", "Highest", "Negative hours", *generators], rows)
    say()
    for text in facts["notices"]:
        say(f"Warning: {text}")
    count = len(facts["notices"])
    say(f"No faults{f', {count} warning' + 's' * (count > 1) if count else ''}.")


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
