"""The runs under the served folder. A name from the browser is only ever looked up here, never joined to a path."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

import twin
from dashboards._words import is_whole_year

_LOADERS = {
    "plan": "load_plan",
    "study": "load_study",
    "replay": "load_replay",
    "validation": "load_validation",
    "dispatch": "load_dispatch",
    "whatif": "load_whatif",
}
KIND_NAMES = {kind: kind for kind in _LOADERS} | {"whatif": "what-if"}


@dataclass(frozen=True)
class Entry:
    """A run as it was when it was listed. `stamp` changes when it is written again."""

    name: str
    path: Path
    kind: str | None
    status: str
    stamp: int
    summary: Mapping[str, Any] = field(compare=False, repr=False)
    message: str = field(compare=False)

    @property
    def title(self) -> str:
        return self.path.name if self.name == "." else self.name

    @property
    def label(self) -> str:
        """The title, and the kind unless that says it."""
        kind = KIND_NAMES.get(str(self.kind), "run")
        return self.title if kind.replace("-", "") in self.title.replace("-", "") else f"{self.title} ({kind})"

    def open(self) -> Any:
        if self.status != "finished":
            raise twin.InputError(self.message)
        return _open(self)


@lru_cache(maxsize=24)
def _open(entry: Entry) -> Any:
    for here, folders, files in os.walk(entry.path):
        folders[:] = [name for name in folders if name == "case" or Path(here) != entry.path]
        for path in (Path(here, name) for name in (*folders, *files)):
            if path.is_symlink():
                raise twin.InputError(f"{path}: is a link, which the dashboard does not follow. Put a copy there.")
    return getattr(twin, _LOADERS[str(entry.kind)])(entry.path)


class Runs(dict[str, Entry]):
    """One listing, by name, and how its runs belong together."""

    def finished(self, kinds: Collection[str]) -> list[Entry]:
        """The finished runs of `kinds`, in that order. Those inside another run come last."""
        found = [
            entry for kind in kinds for entry in self.values() if entry.kind == kind and entry.status == "finished"
        ]
        owners = {entry.name: self.parent(entry) for entry in found}
        return sorted(found, key=lambda entry: (owner := owners[entry.name]) is not None and owner.kind != "validation")

    def parent(self, entry: Entry) -> Entry | None:
        """The run that holds `entry`, as a validation holds its years."""
        parent = self.get(entry.name.rpartition("/")[0] or ".") if entry.name != "." else None
        return parent if parent and parent.kind in ("validation", "study", "whatif", "replay") else None

    def child(self, entry: Entry, name: object) -> Entry | None:
        return self.get(str(PurePosixPath(entry.name, str(name))))

    def part(self, entry: Entry, name: object) -> Entry:
        """The run `name` inside `entry`, which must be there."""
        if child := self.child(entry, name):
            return child
        raise twin.InputError(f"{entry.path}: the run {name} inside it is missing. Run its command again.")

    def plan_of(self, entry: Entry) -> Entry | None:
        """The listed plan that `entry` came from. Its estimate tells it, since a folder may move or be remade."""
        if entry.kind in ("plan", "study"):
            return entry if entry.kind == "plan" else self.child(entry, "plan")
        summary, plans = entry.summary, self._plans()
        source = Path(str(summary.get("plan")))
        fitting = [plan for plan in plans.get(str(summary.get("name")), ()) if _is_estimate_of(entry, plan, source)]
        return min(fitting, key=lambda plan: plan.path != source, default=None)

    def _plans(self) -> dict[str, list[Entry]]:
        if not hasattr(self, "_plans_by_case"):
            plans: dict[str, list[Entry]] = {}
            for plan in self.finished(["plan"]):
                plans.setdefault(str(plan.summary.get("name")), []).append(plan)
            self._plans_by_case = plans
        return self._plans_by_case


def _is_estimate_of(entry: Entry, plan: Entry, source: Path) -> bool:
    if "estimate" not in entry.summary:
        return plan.path.name == source.name
    try:
        return math.isclose(_yearly_estimate(entry), plan.summary["profit"], rel_tol=1e-7)
    except (KeyError, TypeError, AttributeError, twin.InputError):
        return False


@lru_cache(maxsize=16_384)
def _yearly_estimate(entry: Entry) -> float:
    """A replay of part of a year has a part of the estimate in its summary, and all of it in a table."""
    if entry.kind != "replay" or is_whole_year(entry.summary):
        return float(entry.summary["estimate"])
    return float(twin.load_replay(entry.path).table("plan_accounts").drop(columns="month").sum().sum())


class Catalogue:
    """Lists the folder again when the last listing is old, and spends at most a tenth of its time on that."""

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder).resolve()
        self._lock, self._good_until = threading.Lock(), 0.0
        twin.list_runs(folder)  # This refuses a missing folder, and names it as the user spelt it.
        self._runs = Runs()

    def runs(self, *, fresh: bool = False) -> Runs:
        with self._lock:
            if fresh or time.monotonic() >= self._good_until:
                started = time.monotonic()
                found = twin.list_runs(self.folder) if self.folder.is_dir() else []
                self._runs = Runs({run.name: _entry(run) for run in found})
                self._good_until = time.monotonic() + max(1.0, 10 * (time.monotonic() - started))
            return self._runs


def _entry(run: twin.RunInfo) -> Entry:
    status, message = run.status, run.message
    try:
        stamp = (run.path / "summary.json").stat().st_mtime_ns
    except OSError:
        stamp = 0
    if status == "finished" and run.kind not in _LOADERS:
        status, message = "damaged", f"{run.path}: this twin knows no run of the kind {run.kind!r}. Upgrade twin."
    return Entry(run.name, run.path, run.kind, status, stamp, run.summary, message)
