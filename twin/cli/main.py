"""The `twin` command: finds the commands, and turns errors into messages and exit statuses."""

import errno
import io
import os
import pkgutil
import signal
import sys
import threading
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from twin.cli import commands
from twin.cli.display import Display, showing
from twin.errors import InputError, SolverError
from twin.threads import ONE_THREAD

PANELS = {
    "Start": ("demo", "init", "import", "check", "schema"),
    "Plan": ("plan", "study"),
    "Test the plan": ("replay", "recheck", "validate", "refine"),
    "Decide": ("compare", "whatif", "finance"),
    "Show": ("dashboard", "report", "export"),
    "Operate": ("dispatch",),
}
"""The commands as `--help` lists them: in the order of work."""
BAD_PATH = {
    errno.ENOENT,
    errno.EEXIST,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.EACCES,
    errno.EPERM,
    errno.EROFS,
    errno.ELOOP,
    errno.ENAMETOOLONG,
}
GRACE_SECONDS = 3


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"twin {version('twin')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Plan electrified chemical plants in a microgrid, and test the plan on history. New here? Run `twin demo`."""


class _BareFlags:
    """A flag takes no value, so its help names no type."""

    def get_params(self, ctx: Any) -> Any:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Command(_BareFlags, typer.core.TyperCommand):
    pass


class _Group(_BareFlags, typer.core.TyperGroup):
    def list_commands(self, ctx: object) -> list[str]:
        order = [name for names in PANELS.values() for name in names]
        return sorted(self.commands, key=lambda name: order.index(name) if name in order else len(order))


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_Group,
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").register(app)
    _arrange_help(app)
    return app


def _arrange_help(app: typer.Typer) -> None:
    panel_of = {name: panel for panel, names in PANELS.items() for name in names}
    for command in app.registered_commands:
        command.cls = _Command
        command.rich_help_panel = panel_of.get(command.name or getattr(command.callback, "__name__", ""))
    for group in app.registered_groups:
        group.cls, group.rich_help_panel = _Group, panel_of.get(str(group.name))
        if group.typer_instance:
            _arrange_help(group.typer_instance)


def main() -> None:
    os.environ.update({**ONE_THREAD, **os.environ})
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    interrupted = _watch_for_interrupt()
    with showing() as display:
        try:
            build_app()(prog_name="twin")
        except BaseException as error:
            if interrupted.is_set():  # A library may have turned Ctrl-C into an error of any other type.
                _stop_now(display)
            if not isinstance(error, InputError | SolverError | OSError | MemoryError):
                raise
            message, status = _explain(error)
            display.write(message)
            sys.exit(status)


def _explain(error: Exception) -> tuple[str, int]:
    """The message and exit status for an error that is no fault of the program."""
    if isinstance(error, MemoryError):
        return "Out of memory. Try again with fewer --jobs.", 1
    if isinstance(error, OSError) and error.errno in BAD_PATH and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path and its permissions.", 2
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return "The disk is full. Make room, and run the command again.", 1
    return str(error), 2 if isinstance(error, InputError) else 1


def _watch_for_interrupt() -> threading.Event:
    """Ctrl-C unwinds the command. If that takes too long, or Ctrl-C comes again, the process just ends."""
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        if interrupted.is_set():
            os._exit(130)
        interrupted.set()
        threading.Timer(GRACE_SECONDS, os._exit, [130]).start()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    return interrupted


def _stop_now(display: Display) -> NoReturn:
    """Exit without waiting for a solve that is still running in its thread."""
    display.close()
    display.write("Interrupted.")
    if processes := sys.modules.get("twin.parallel.processes"):
        processes.stop_workers()
    sys.stdout.flush()
    os._exit(130)
