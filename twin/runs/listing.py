"""Finding the runs under a folder, from their summaries alone."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from twin.errors import InputError
from twin.runs.folder import MARKER, SUMMARY, Marker, read_summary
from twin.runs.lock import is_locked

MAX_DEPTH = 6
EXPORT, DEMO = "export", "demo"
"""The kinds of folder that twin owns, but that are not runs themselves."""


@dataclass(frozen=True)
class RunInfo:
    """A run as `list_runs` found it.

    `name` is its path under the listed folder, with forward slashes, or "." for that folder itself. A "stopped" run
    was interrupted or failed. Only a finished run has a `summary`; the others have a `message` that says what to do.
    """

    path: Path
    name: str
    kind: str | None
    status: Literal["finished", "running", "stopped", "damaged"]
    summary: Mapping[str, Any] = field(default_factory=dict, repr=False)
    message: str = ""


def list_runs(folder: Path | str) -> list[RunInfo]:
    """Every run in or under `folder`, by name, each before those inside it. Links and hidden folders are left out."""
    root = Path(folder)
    if not os.path.isdir(root):
        raise InputError(f"{root}: no such folder. Give the folder that holds your runs.")
    runs = []
    for here, folders, files in os.walk(root):
        relative = Path(here).relative_to(root)
        folders[:] = sorted(name for name in folders if not name.startswith(".") and len(relative.parts) < MAX_DEPTH)
        if SUMMARY in files or MARKER in files:
            runs.append(inspect_run(Path(here), relative.as_posix()))
    return [run for run in runs if run.kind not in (EXPORT, DEMO)]


def inspect_run(path: Path, name: str = ".") -> RunInfo:
    kind = None
    try:
        marker = Marker.read(path)
        kind = marker.kind if marker else None
        if not os.path.lexists(path / SUMMARY):
            if is_locked(path):
                return RunInfo(path, name, kind, "running", message="This run is in progress.")
            return RunInfo(path, name, kind, "stopped", message="This run has not finished. Run its command again.")
        plain = _plain_files(path)
        for file in (SUMMARY, *(sorted(marker.files) if marker else ())):
            if file not in plain and (os.path.islink(path / file) or not os.path.isfile(path / file)):
                raise InputError(f"{path / file}: missing, or not a plain file. Run its command again.")
        summary = read_summary(path)
    except InputError as error:
        return RunInfo(path, name, kind, "damaged", message=str(error))
    return RunInfo(path, name, summary["kind"], "finished", summary)


def _plain_files(folder: Path) -> set[str]:
    """The names of the folder's ordinary files. One scan is quicker than asking for each file's type."""
    with suppress(OSError), os.scandir(folder) as entries:
        return {entry.name for entry in entries if entry.is_file(follow_symlinks=False)}
    return set()
