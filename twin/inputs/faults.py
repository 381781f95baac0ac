"""Collecting faults, so that users hear of all of them at once, and the phrases that messages share."""

import difflib
from collections.abc import Callable, Iterable
from typing import ParamSpec, TypeVar

from twin.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")


class Faults(list[str]):
    """The faults found so far."""

    def attempt(self, step: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T | None:
        """The result of `step`, or None after noting its faults."""
        try:
            return step(*args, **kwargs)
        except InputError as error:
            self.extend(error.faults)
            return None

    def error(self) -> InputError:
        return InputError(*dict.fromkeys(self))

    def refuse(self) -> None:
        """Raise the faults, if there are any."""
        if self:
            raise self.error()


def quoted(value: object) -> str:
    """A user's value for a message: quoted, short, and without control characters."""
    text = str(value)
    return repr(text if len(text) <= 80 else text[:77] + "...")


def listing(names: Iterable[object], most: int = 12, width: int | None = 80) -> str:
    """`a, b, c and 5 more`. A name that is empty, unprintable or longer than `width` is quoted."""
    shown = [text if text and text[:width] == text and text.isprintable() else quoted(text) for text in map(str, names)]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def closest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a misspelling of."""
    folded = {option.casefold(): option for option in known}
    matches = difflib.get_close_matches(name.casefold()[:200], folded, n=1)
    return folded[matches[0]] if matches else None


def suggestion(name: object, known: Iterable[str]) -> str:
    """`Did you mean ...?`, or else the choices."""
    options = list(known)
    if match := closest(str(name), options):
        return f"Did you mean {quoted(match)}?"
    return f"Choose from {listing(options, 20)}." if options else "There are none to choose from."


def year_ranges(years: Iterable[int]) -> str:
    """`2011 to 2013, 2021`."""
    known = set(years)
    firsts = sorted(year for year in known if year - 1 not in known)
    lasts = sorted(year for year in known if year + 1 not in known)
    return ", ".join(str(a) if a == b else f"{a} to {b}" for a, b in zip(firsts, lasts, strict=True)) or "none"
