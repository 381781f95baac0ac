"""`twin finance`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

import twin
from twin.amounts import amount, money
from twin.cli.options import Json, SetFinance
from twin.cli.output import print_json, print_table, say


def register(app: typer.Typer) -> None:
    @app.command()
    def finance(
        run: Annotated[Path, typer.Argument(metavar="RUN", help="A plan, a replay of a whole year, or a validation.")],
        discount_rate: Annotated[
            float | None, typer.Option(metavar="RATE", help="Such as 0.08. Default: the case's.")
        ] = None,
        horizon_years: Annotated[
            int | None, typer.Option(metavar="N", help="Years of operation. Default: the case's, or its plants' life.")
        ] = None,
        overrides: SetFinance = None,
        json: Json = False,
    ) -> None:
        """NPV, IRR, payback, cover ratio and levelised cost per ton, if the years were like this run's."""
        result = twin.finance(run, discount_rate=discount_rate, horizon_years=horizon_years, overrides=overrides or ())
        if json:
            tables = {
                name: table.astype(object).where(table.notna(), None).to_dict("records")
                for name, table in result._tables().items()
            }
            print_json(result._figures() | tables)
        else:
            _show(result)


def _show(result: "twin.Finance") -> None:
    def years(value: float | None) -> str:
        if value is None:
            return f"not within {result.horizon_years} years" if result.investment else "nothing to repay"
        return f"{value:.1f} years"

    def rate(value: float | None) -> str:
        return "none" if value is None else f"{value:.1%}"

    currency, whose = result.currency, " to the owner" if result.borrowed else ""
    say(textwrap.fill(result.basis + (", on synthetic data" if result.synthetic else ""), 100))
    rows = [
        ("Tons short a year", amount(round(result.shortfall_tons_per_year, 6))),
        ("Their penalty a year", money(result.shortfall_cost_per_year, currency, result.operating_cash_per_year)),
        ("Investment", money(result.investment, currency)),
        ("Operating cash a year", money(result.operating_cash_per_year, currency)),
        (f"NPV{whose}", money(result.npv, currency)),
        (f"IRR{whose}", rate(result.irr)),
        ("Payback", years(result.payback_years)),
        ("Discounted payback", years(result.discounted_payback_years)),
    ]
    if result.other_loads_cost_per_year:
        rows.insert(2, ("Other loads' cost a year, left out", money(result.other_loads_cost_per_year, currency)))
    if result.borrowed:
        rows += [("Borrowed", money(result.borrowed, currency)), ("IRR without the loan", rate(result.project_irr))]
    if result.lowest_cover_ratio is not None:
        rows += [("Lowest cover ratio", f"{result.lowest_cover_ratio:.2f}")]
        rows += [("Mean cover ratio", f"{result.mean_cover_ratio:.2f}")]
    print_table(["Figure", "Value"], rows)
    if len(result.products):
        say()
        per_ton = ("Price", "Levelised cost", "Break-even", "Cost without penalty")
        print_table(
            ["Product", "Tons a year", *(f"{name}, {currency}/t" for name in per_ton)],
            [(name, *(amount(n) for n in row)) for name, *row in result.products.itertuples(index=False)],
        )
