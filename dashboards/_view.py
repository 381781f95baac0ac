"""What a page is given, and what a page is."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

from dashboards._catalogue import Entry, Runs


def address(page: str, entry: Entry | None = None, **choices: object) -> str:
    query = urlencode({**({"run": entry.name} if entry else {}), **choices}, safe="/")
    return f"/{page}?{query}" if query else f"/{page}"


@dataclass
class View:
    """One page of one run. `asked` is what the address holds; `chosen` gathers what the page settled on.

    A view that is not `live` is for a report: it has no controls, and shows at once what they would choose between.
    """

    runs: Runs
    entry: Entry
    asked: Mapping[str, str] = field(default_factory=dict)
    live: bool = True
    may_run_jobs: bool = False
    chosen: dict[str, str] = field(default_factory=dict)

    def choose(self, name: str, options: Collection[str], default: str | None = None) -> str:
        """The option that the address names, or else the default, or else the first."""
        wanted = self.asked.get(name)
        self.chosen[name] = wanted if wanted is not None and wanted in options else default or next(iter(options))
        return self.chosen[name]


@dataclass(frozen=True)
class Page:
    """`body` builds the page for a run of one of `kinds`.

    When only the address's `quick` choices change, the page stays, and `parts` gives its named parts anew. If it
    lacks one that the page holds, the whole page is drawn again.

    A page that only `suits` some summaries says what it `needs`, and has no tab beside other runs.
    """

    slug: str
    title: str
    question: str
    kinds: tuple[str, ...]
    how_to_make: str
    body: Callable[[View], list[Any]]
    quick: tuple[str, ...] = ()
    parts: Callable[[View], dict[str, Any]] = lambda _: {}
    suits: Callable[[Mapping[str, Any]], bool] = lambda _: True
    needs: str = ""

    def opens(self, entry: Entry) -> bool:
        return entry.kind in self.kinds and self.suits(entry.summary)

    def runs_for(self, runs: Runs) -> list[Entry]:
        return [run for run in runs.finished(self.kinds) if self.suits(run.summary)]
