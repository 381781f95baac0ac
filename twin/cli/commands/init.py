"""`twin init`."""

from pathlib import Path
from typing import Annotated

import typer

import twin
from twin.cli.options import Example
from twin.cli.output import say, shell_command
from twin.examples import DEFAULT


def register(app: typer.Typer) -> None:
    @app.command()
    def init(
        folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
        example: Example = DEFAULT,
    ) -> None:
        """Write an example case to edit."""
        case = twin.init(folder, example=example)
        say(f"Wrote the synthetic {example} example. Edit {case} and the tables beside it, then:")
        say("  " + shell_command("check", folder))
        say("  " + shell_command("plan", folder, "--out", "runs/plan"))
