"""Users' files as bytes and as text."""

import codecs
import errno
import os
import re
import shutil
import stat
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from twin.errors import InputError
from twin.inputs import limits
from twin.inputs.faults import closest, quoted
from twin.progress import notice

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_IN_USE = (5, 32, 33)
"""Windows' codes for a file that another program has open: access denied, a sharing and a lock violation."""
IN_USE_SECONDS, RETRY_SECONDS = 5, 0.02
"""The dashboard or a virus scanner lets go of a file within this time. A spreadsheet program never does."""
_CODE_PAGES = {"cp932": "Shift JIS", "gb18030": "GB 18030", "cp949": "Korean (949)", "cp950": "Big5"}
"""The code pages that a few words can tell apart, in the order that settles a tie."""
_MOST_CHAOS = 0.04
"""The most "chaos", on charset-normalizer's scale, of a code page that is accepted.

Text in another script, read as East Asian, scores 0.05 and more.
"""
_MISREAD = re.compile("[\uff61-\uff9f]|[^\0-\x7f][a-z]|[a-z][^\0-\x7f]")
"""What accented words turn into in those pages: half-width kana, or ideographs among Latin letters."""
_FORMULA = re.compile("[\u0391-\u03c9\xb1\xd7\xf7\u2200-\u22ff]")
"""Greek letters and mathematical signs stand in any script's headers, but charset-normalizer counts them as chaos."""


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
    """Text from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or from a Windows code page."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    start = content[:400]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = _windows_text(content, label) if encoding in (None, "utf-8") else "\0"
    text = text[:-1].rstrip("\0") if len(text) > 1 and text[-1] in "\0\x1a" else text
    if "\0" in text:
        raise InputError(f"{label}: not text in a known encoding, or damaged. Download it again, or save it as UTF-8.")
    return composed(text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", ""))


def _windows_text(content: bytes, label: str) -> str:
    """Read what is not UTF-8. No file says its code page, but scripts other than Latin show as long runs."""
    text = content.decode("utf-8", "surrogateescape")
    if re.search("[\udc80-\udcff][^\0-\x7f]{2}", text):
        page = _east_asian_page(content)
        name = _CODE_PAGES[page] if page else "Windows-1252"
        notice(f"{label}: not UTF-8, so read as {name}. If names look garbled, save it as UTF-8.")
        if page:
            return content.decode(page)
    return text.translate({0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)})


def _east_asian_page(content: bytes) -> str | None:
    from charset_normalizer import from_bytes

    words = [word for word in dict.fromkeys(re.findall(rb"[\x40-\xff]+", content[: limits.MIB])) if not word.isascii()]
    sample = b" ".join(words[:200])
    chaos = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeError):
            content.decode(page)
            text = _FORMULA.sub(" ", sample.decode(page))
            odd = [bool(_MISREAD.search(word)) for word in text.split()]
            found = from_bytes(text.encode(page), cp_isolation=[page]).best()
            if found and found.chaos <= _MOST_CHAOS and sum(odd) < len(odd) / 2:
                chaos[page] = found.chaos
    return min(chaos, key=chaos.__getitem__, default=None)


def composed(text: str) -> str:
    """`text` with each accented letter as one character, so that names that look equal are equal."""
    return unicodedata.normalize("NFC", text)


def move_into_place(partial: Path, path: Path) -> None:
    """Give a finished file or folder its name, so that a reader sees the old content or the new, never a part.

    A folder takes the place only of an empty one, which Windows needs removed first.
    """
    if partial.is_dir() and path.is_dir():
        _once_free(path, path.rmdir)
    _once_free(path, lambda: os.replace(partial, path))


def remove_file(path: Path) -> None:
    """Remove a file that others may be reading, if it is there."""
    _once_free(path, lambda: path.unlink(missing_ok=True))


def _once_free(path: Path, change: Callable[[], None]) -> None:
    """Windows neither replaces nor removes a file that is open, so wait for its readers."""
    deadline = time.monotonic() + IN_USE_SECONDS
    while True:
        try:
            return change()
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
            if time.monotonic() > deadline:
                raise PermissionError(errno.EACCES, "Open in another program, or read-only", str(path)) from error
        time.sleep(RETRY_SECONDS)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only if the block succeeds."""
    try:
        target = path.resolve()
        partial = target.with_name(f".{target.name[:100]}.{os.getpid()}.partial")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            if target.exists():
                shutil.copymode(target, partial)
            move_into_place(partial, target)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
            partial.unlink(missing_ok=True)
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be written ({getattr(error, 'strerror', error)}). Check --out.") from error
