"""`twin compare`."""

from pathlib import Path
from typing import Annotated

import typer

import twin
from twin.amounts import amount, largest
from twin.cli.accounts import print_figures
from twin.cli.options import Json
from twin.cli.output import heading, print_json, print_table, say

TABLES = ("designs", "accounts", "figures", "years")


def register(app: typer.Typer) -> None:
    @app.command()
    def compare(
        runs: Annotated[list[Path], typer.Argument(metavar="RUN RUN...", help="Plans or validations.")],
        json: Json = False,
    ) -> None:
        """Set plans or validations side by side: designs, accounts, and the difference in each shared year."""
        result = twin.compare(runs)
        if json:
            facts = {name: getattr(result, name) for name in ("labels", "currency", "bases", "notes")}
            print_json(facts | {name: getattr(result, name).to_dict() for name in TABLES})
        else:
            _show(result)


def _show(result: "twin.Comparison") -> None:
    labels, years = result.labels, result.years
    scale = largest(result.accounts.to_numpy().ravel())
    built = [row for row in result.designs.itertuples(name=None) if any(row[1:])]
    print_table(["Design", *labels], ([name, *(f"{n:,.1f}".removesuffix(".0") for n in row)] for name, *row in built))
    say()
    rows = [[heading(name), *(amount(n, scale) for n in row)] for name, *row in result.accounts.itertuples(name=None)]
    print_figures("A year", {label: result.figures[label].to_dict() for label in labels}, result.currency)
    print_table([f"{result.currency} a year", *labels], [*rows, ["Valued on", *result.bases.values()]])
    if len(years):
        say()
        means = [("Mean", *years.mean())] if len(years) > 1 else []
        rows = [
            [year, *(amount(n, scale, signed=column >= len(labels)) for column, n in enumerate(row))]
            for year, *row in [*years.itertuples(name=None), *means]
        ]
        print_table(["Profit", *years.columns], rows)
    if result.notes:
        say("\n" + "\n".join(result.notes))
