"""Results on standard output. Users' names are printed as text, never as markup."""

import json
import re
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text


def printable(text: str) -> str:
    """`text` with the control characters that a terminal would obey spelt out."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: f"\\x{ord(found[0]):02x}", text)


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def print_json(summary: Mapping[str, Any]) -> None:
    print(json.dumps(summary, indent=2))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> None:
    """Print a table whose first `text_columns` columns align left, and the rest right."""
    table = Table(box=None, pad_edge=False)
    for position, name in enumerate(header):
        table.add_column(Text(printable(name)), justify="left" if position < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


def money(amount: float, currency: str) -> str:
    return f"{round(amount):,} {currency}"


def shell_command(*words: object) -> str:
    """A `twin` command that the user can paste, whatever its paths hold."""
    return shlex.join(["twin", *map(str, words)])
