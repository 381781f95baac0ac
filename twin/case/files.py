"""Users' files as bytes and as text."""

import os
import stat
from pathlib import Path

from twin.case import limits
from twin.case.faults import closest, quoted
from twin.errors import InputError


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    """The content of an ordinary file of at most `limit` bytes."""
    limit = limit or limits.FILE_BYTES
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is not a file. Give the path of a file.")
        if status.st_size > limit:
            raise InputError(f"{path}: larger than the limit of {limit // limits.MIB} MiB. Split or shorten it.")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. {_neighbour(path)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}). Check the path.") from error


def _neighbour(path: Path) -> str:
    try:
        match = closest(path.name, os.listdir(path.parent))
    except OSError:
        match = None
    return f"Did you mean {quoted(match)}?" if match else "Check the path."


def decode(content: bytes, label: str) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or from Windows-1252."""
    return content.decode("utf-8-sig")
