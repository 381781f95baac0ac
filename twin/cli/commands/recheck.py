"""`twin recheck`."""

from pathlib import Path
from typing import Annotated

import typer

import twin
from twin.cli.options import Json
from twin.cli.output import print_json, say


def register(app: typer.Typer) -> None:
    @app.command()
    def recheck(
        run: Annotated[Path, typer.Argument(metavar="REPLAY", help="A folder that `twin replay` wrote.")],
        json: Json = False,
    ) -> None:
        """Audit a replay from its tables alone. The exit status is 1 if it fails."""
        found = twin.recheck(run)
        if json:
            print_json({"passed": found.passed, "faults": found.faults})
        elif found.passed:
            say(f"{run} passes: units' rules, generation, AC power flow, stocks, deliveries and the five accounts.")
        else:
            say("\n".join([f"{run} fails the recheck:", *(f"  {fault}" for fault in found.faults)]))
        if not found.passed:
            raise typer.Exit(1)
