"""`twin demo`."""

import textwrap
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import twin
from twin.cli.commands.plan import print_plan
from twin.cli.options import Example, Jobs, Out
from twin.cli.output import say, shell_command
from twin.examples import DEFAULT


def register(app: typer.Typer) -> None:
    @app.command()
    def demo(
        out: Out = Path("twin-demo"),
        serve: Annotated[bool, typer.Option(help="Serve the dashboard at the end.")] = True,
        port: Annotated[
            int | None, typer.Option(metavar="N", min=0, max=65535, help="Default: 8050, or else a free one.")
        ] = None,
        example: Example = DEFAULT,
        jobs: Jobs = None,
    ) -> None:
        """Plan a synthetic example, replay a year of it, and serve the dashboard."""
        validation = twin.demo(out, example=example, jobs=jobs)
        print_plan(twin.load_plan(out / "plan"))
        say("\n" + textwrap.fill(validation.verdict, 100) + "\n")
        say(f"Start a case of your own with: {shell_command('init', 'my-case')}")
        if serve:
            _serve(out, port)
        else:
            say(f"See this one with: {shell_command('dashboard', out)}")


def _serve(folder: Path, port: int | None) -> None:
    from dashboards import serve

    def announce(address: str) -> None:
        say(f"The dashboard is at {address} (Ctrl-C stops it).")

    if port is None:
        with suppress(twin.InputError):  # The usual port may be taken.
            return serve(folder, on_ready=announce)
    serve(folder, port=port or 0, on_ready=announce)
