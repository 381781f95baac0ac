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

from twin.amounts import largest, money


def printable(text: str) -> str:
    """`text` with the control characters that a terminal would obey spelt out."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: f"\\x{ord(found[0]):02x}", text)


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def heading(key: str) -> str:
    """`Fixed operating`, for one of twin's own keys."""
    return key.replace("_", " ").capitalize()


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


def print_amounts(header: Sequence[str], rows: Sequence[tuple[str, float]], currency: str) -> None:
    """Print named amounts of money, all with the same decimals."""
    scale = largest(value for _, value in rows)
    print_table(header, ((name, money(value, currency, scale)) for name, value in rows))


def shell_command(*words: object) -> str:
    """A `twin` command that the user can paste, whatever its paths hold."""
    quote = _quote_on_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in ("twin", *words))


def _quote_on_windows(word: str) -> str:
    """Double quotes suit both cmd and PowerShell. What either would expand in them gets PowerShell's single quotes."""
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    if not re.search(r'[$`%"\u201c-\u201e]|\\$', word):
        return f'"{word}"'
    return "'" + re.sub(r"['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
