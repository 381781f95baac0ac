"""The `twin` command: finds the commands, and turns errors into messages and exit statuses."""

import pkgutil
import sys
from importlib import import_module

import typer

from twin.cli import commands
from twin.errors import InputError, SolverError


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback(help="Plan electrified chemical plants in a microgrid, and test the plan on history.")(lambda: None)
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    try:
        build_app()()
    except (InputError, SolverError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
