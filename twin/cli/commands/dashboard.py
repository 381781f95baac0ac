"""`twin dashboard` and `twin report`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.output import say


def register(app: typer.Typer) -> None:
    @app.command()
    def dashboard(
        folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run, or a folder of runs.")],
        port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 8050,
        host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
        allow_remote: Annotated[
            bool, typer.Option("--allow-remote", help="Agree to a --host that other machines can reach.")
        ] = False,
        allow_host: Annotated[
            list[str] | None, typer.Option(metavar="NAME", help="A name that others open it by. Repeatable.")
        ] = None,
        allow_jobs: Annotated[
            bool | None,
            typer.Option(
                "--allow-jobs/--read-only",
                help="Whether the what-if form may run scenarios. Default: only if no other machine can reach it.",
                show_default=False,
            ),
        ] = None,
    ) -> None:
        """Show every run under a folder in the browser."""
        import dashboards

        dashboards.serve(
            folder,
            port=port,
            host=host,
            allow_remote=allow_remote,
            allow_jobs=allow_jobs,
            allowed_hosts=allow_host or (),
            on_ready=lambda address: say(f"The dashboard is at {address} (Ctrl-C stops it)."),
        )

    @app.command()
    def report(
        run: Annotated[Path, typer.Argument(metavar="RUN", help="Any run folder.")],
        out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
        compare: Annotated[
            list[Path] | None, typer.Option(metavar="RUN", help="A plan or validation to set beside it. Repeatable.")
        ] = None,
    ) -> None:
        """Write a run as one self-contained page, to send to a colleague."""
        import dashboards

        say(f"Wrote {dashboards.report(run, out, compare=compare or ())}.")
