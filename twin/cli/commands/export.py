"""`twin export`."""

from pathlib import Path
from typing import Annotated

import typer

import twin
from twin.cli.options import SetFinance
from twin.cli.output import say


def register(app: typer.Typer) -> None:
    @app.command()
    def export(
        run: Annotated[Path, typer.Argument(metavar="RUN", help="Any run folder.")],
        out: Annotated[Path, typer.Option(metavar="PATH", help="A file ending in .xlsx, or a folder for CSV files.")],
        overrides: SetFinance = None,
    ) -> None:
        """Write a run's tables for a spreadsheet."""
        for file in twin.export(run, out, overrides=overrides or ()):
            say(str(file))
