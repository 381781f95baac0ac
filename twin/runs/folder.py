"""A run folder: who owns its files, and when it counts as finished."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from twin.errors import InputError

FORMAT_VERSION = 1
SUMMARY = "summary.json"
MARKER = ".twin-run.json"


def write_json(path: Path, content: Any) -> None:
    """Write so that a reader sees the old file or the new one, never a part."""
    partial = path.with_name(f".{path.name}.partial")
    partial.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")
    os.replace(partial, path)


def read_summary(folder: Path, kind: str | None = None) -> dict[str, Any]:
    """The summary of a finished run, which must be of `kind` if that is given."""
    path = folder / SUMMARY
    if not path.is_file():
        if (folder / MARKER).is_file():
            raise InputError(f"{folder}: this run has not finished. Wait for it, or run its command again.")
        raise InputError(f"{folder}: no {SUMMARY} here. Give a folder that `twin {kind or 'plan'}` wrote.")
    try:
        summary: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        version, found = int(summary["format_version"]), summary["kind"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: damaged ({error}). Run its command again.") from error
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} comes from a later twin. Upgrade twin to open it.")
    if kind and found != kind:
        raise InputError(f"{folder}: this is a {found} run. Give a {kind} folder.")
    return summary


class RunFolder:
    """The `--out` folder of one run. Making one checks the folder and changes nothing.

    A marker file lists the files that twin wrote. Only those are ever replaced or removed. `summary.json` is written
    last, so a folder without it is unfinished.
    """

    def __init__(self, path: Path | str, kind: str) -> None:
        self.path, self.kind = Path(path), kind
        self._owned: set[str] = set()
        advice = "Give --out a new or empty folder."
        if (self.path / MARKER).is_file():
            try:
                marker = json.loads((self.path / MARKER).read_text(encoding="utf-8"))
                found, self._owned = marker["kind"], set(marker["files"])
            except (OSError, ValueError, KeyError, TypeError) as error:
                raise InputError(f"{self.path / MARKER}: damaged. {advice}") from error
            if found != kind:
                raise InputError(f"{self.path}: holds a {found} run, which a {kind} may not replace. {advice}")
        elif self.path.exists() and (not self.path.is_dir() or any(self.path.iterdir())):
            raise InputError(f"{self.path}: holds files that twin did not write. {advice}")

    def begin(self) -> None:
        """Mark the run as unfinished. Earlier files stay, for a run that resumes."""
        self.path.mkdir(parents=True, exist_ok=True)
        self._mark()
        (self.path / SUMMARY).unlink(missing_ok=True)

    def clear(self) -> None:
        """Begin afresh: remove the files of the earlier run, and nothing else."""
        self.begin()
        for name in self._owned:
            if (self.path / name).parent.resolve().is_relative_to(self.path.resolve()):
                (self.path / name).unlink(missing_ok=True)
        self._owned = set()
        self._mark()

    def file(self, name: str) -> Path:
        """The path at which to write the file `name`, which may lie in a subfolder."""
        path = self.path / name
        if name not in self._owned:
            if path.exists():
                raise InputError(f"{path}: twin did not write this file. Move it, or give --out another folder.")
            self._owned.add(name)
            self._mark()
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def finish(self, summary: Mapping[str, Any]) -> dict[str, Any]:
        """Write the summary, which needs `seconds`, and return it whole."""
        whole = {"format_version": FORMAT_VERSION, "kind": self.kind, **summary}
        write_json(self.path / SUMMARY, whole)
        return whole

    def _mark(self) -> None:
        write_json(self.path / MARKER, {"kind": self.kind, "files": sorted(self._owned)})
