"""`twin finance`."""

from pathlib import Path
from typing import Annotated

import typer

import twin
from twin.amounts import amount, money
from twin.cli.options import Json
from twin.cli.output import print_json, print_table, say


def register(app: typer.Typer) -> None:
    @app.command()
    def finance(
        run: Annotated[Path, typer.Argument(metavar="RUN", help="A plan, or a replay of a whole year.")],
        discount_rate: Annotated[
            float | None, typer.Option(metavar="RATE", help="Such as 0.08. Default: the case's interest rate.")
        ] = None,
        horizon_years: Annotated[
            int | None, typer.Option(metavar="N", help="Default: the life of the longest-lived plant.")
        ] = None,
        json: Json = False,
    ) -> None:
        """NPV, IRR, payback and levelised cost per ton, if every year were like this run."""
        result = twin.finance(run, discount_rate=discount_rate, horizon_years=horizon_years)
        if json:
            tables = {name: getattr(result, name).to_dict("records") for name in ("products", "cash_flows")}
            print_json(result._figures() | tables)
        else:
            _show(result)


def _show(result: "twin.Finance") -> None:
    def years(value: float | None) -> str:
        if value is None:
            return f"not within {result.horizon_years} years" if result.investment else "nothing to repay"
        return f"{value:.1f} years"

    currency, label = result.currency, ", on synthetic data" if result.synthetic else ""
    say(f"Over {result.horizon_years} years, before tax, discounted at {result.discount_rate:.2%}{label}")
    rows = [
        ("Investment", money(result.investment, currency)),
        ("Operating cash a year", money(result.operating_cash_per_year, currency)),
        ("NPV", money(result.npv, currency)),
        ("IRR", "none" if result.irr is None else f"{result.irr:.1%}"),
        ("Payback", years(result.payback_years)),
        ("Discounted payback", years(result.discounted_payback_years)),
    ]
    print_table(["Figure", "Value"], rows)
    if len(result.products):
        say()
        print_table(
            [
                "Product",
                "Tons a year",
                *(f"{name}, {currency}/t" for name in ("Price", "Levelised cost", "Break-even")),
            ],
            [(name, *(amount(n) for n in row)) for name, *row in result.products.itertuples(index=False)],
        )
