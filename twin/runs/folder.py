"""A run folder: who owns its files, and when it counts as finished."""

import json
import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from twin.errors import InputError
from twin.inputs.files import move_into_place, remove_file
from twin.runs import lock

FORMAT_VERSION = 1
SUMMARY = "summary.json"
MARKER = ".twin-run.json"
ADVICE = "Give --out a new or empty folder."


def partial_path(path: Path) -> Path:
    """Where `path` is written before it is moved into place."""
    return path.with_name(f".{path.name}.partial")


def write_json(path: Path, content: Any) -> None:
    """Write so that a reader sees the old file or the new one, never a part."""
    text = json.dumps(content, indent=2, allow_nan=False) + "\n"
    partial_path(path).unlink(missing_ok=True)
    partial_path(path).write_text(text, encoding="utf-8")
    move_into_place(partial_path(path), path)


def read_summary(folder: Path, kind: str | None = None) -> dict[str, Any]:
    """The summary of a finished run, which must be of `kind` if that is given."""
    path = folder / SUMMARY
    if not os.path.isfile(path):
        if os.path.isfile(folder / MARKER):
            raise InputError(f"{folder}: this run has not finished. Wait for it, or run its command again.")
        found = f"no {SUMMARY} here" if os.path.exists(folder) else "no such folder"
        command = {None: "twin", "validation": "`twin validate`"}.get(kind, f"`twin {kind}`")
        raise InputError(f"{folder}: {found}. Give a folder that {command} wrote.")
    try:
        summary: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        version, found = int(summary["format_version"]), summary["kind"] + ""
    except (OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: damaged ({error}). Run its command again.") from error
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} comes from a later twin. Upgrade twin to open it.")
    if kind and found != kind:
        raise InputError(f"{folder}: this is a {found} run. Give a {kind} folder.")
    return summary


def is_vacant(path: Path) -> bool:
    """Whether `path` is absent, or a folder with nothing of anybody's in it."""
    harmless = {partial_path(path / MARKER).name, lock.LOCK_FILE, ".DS_Store", "Thumbs.db", "desktop.ini"}
    return not os.path.lexists(path) or (path.is_dir() and all(entry.name in harmless for entry in path.iterdir()))


def check_writable(path: Path) -> None:
    """Refuse a folder that cannot be made or written, before any work is spent on it."""
    nearest = next(folder for folder in (path, *path.absolute().parents) if os.path.lexists(folder))
    if not nearest.is_dir():
        raise InputError(f"{path}: cannot be written, because {nearest} is not a folder. Choose another place.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{path}: cannot be written, because {nearest} is read-only. Choose another place.")


@dataclass
class Marker:
    """What twin wrote in a folder: its files, and the subfolders that are runs of their own."""

    kind: str
    files: set[str] = field(default_factory=set)
    runs: set[str] = field(default_factory=set)

    @classmethod
    def read(cls, folder: Path) -> "Marker | None":
        if not os.path.isfile(folder / MARKER):
            return None
        try:
            found = json.loads((folder / MARKER).read_text(encoding="utf-8"))
            return cls(found["kind"] + "", *({name + "" for name in found.get(key, ())} for key in ("files", "runs")))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{folder / MARKER}: damaged, so twin cannot tell its files from yours. {ADVICE}"
            ) from error

    def write(self, folder: Path) -> None:
        write_json(folder / MARKER, {"kind": self.kind, "files": sorted(self.files), "runs": sorted(self.runs)})


class RunFolder:
    """The `--out` folder of one run. Making one checks the folder and changes nothing.

    A marker file lists the files that twin wrote. Only those are ever replaced or removed. `summary.json` is written
    last, so a folder without it is unfinished. From the first change until `finish`, other processes are refused.
    """

    def __init__(self, path: Path | str, kind: str) -> None:
        self.path, self.kind = Path(path), kind
        self._lock: lock.Lock | None = None
        check_writable(self.path)
        if lock.is_locked_by_another(self.path):
            raise self._busy()
        self._marker = self._read_marker()

    def begin(self) -> None:
        """Mark the run as unfinished. Earlier files stay, for a run that resumes."""
        if not (self._lock and self._lock.held):
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = lock.acquire(self.path)
            if not self._lock:
                raise self._busy()
            self._marker = self._read_marker()  # Another command may have written here since the check.
            self._marker.write(self.path)
        remove_file(self.path / SUMMARY)

    def clear(self, keep: Collection[str] = ()) -> None:
        """Begin afresh: remove the files of the earlier run but those to `keep`, and nothing else. Nested runs stay."""
        self.begin()
        self.remove(*self._marker.files.difference(keep))

    def file(self, name: str) -> Path:
        """The path at which to write the file `name`, which may lie in a subfolder."""
        self.begin()
        path = self._inside(name)
        if path.is_symlink() or (name not in self._marker.files and path.exists()):
            raise InputError(f"{path}: twin did not write this file. Move it, or give --out another folder.")
        if name not in self._marker.files:
            self._marker.files.add(name)
            self._marker.write(self.path)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def remove(self, *names: str) -> None:
        """Remove those of these files that twin wrote, and the subfolders that this leaves empty."""
        self.begin()
        for name in self._marker.files.intersection(names):
            with suppress(InputError):
                path = self._inside(name)
                if not path.is_dir():
                    remove_file(path)
                partial_path(path).unlink(missing_ok=True)
                self._remove_empty_parents(name)
        self._marker.files.difference_update(names)
        self._marker.write(self.path)

    def nested(self, name: str, kind: str) -> "RunFolder":
        """The folder of a run inside this one, such as one year of a validation."""
        self.begin()
        child = RunFolder(self._inside(f"{name}/{MARKER}").parent, kind)
        if name not in self._marker.runs:
            self._marker.runs.add(name)
            self._marker.write(self.path)
        return child

    def prune(self, keep: Collection[str] = ()) -> None:
        """Remove the runs that `nested` made, now or earlier, except those in `keep`. Others' files in them stay."""
        self.begin()
        for name in self._marker.runs.difference(keep):
            with suppress(InputError):
                path = self._inside(f"{name}/{MARKER}").parent
                if marker := Marker.read(path):
                    child = RunFolder(path, marker.kind)
                    child.prune()
                    child.clear()
                    remove_file(path / MARKER)
                    child.release()
                    self._remove_empty_parents(f"{name}/{MARKER}")
        self._marker.runs.intersection_update(keep)
        self._marker.write(self.path)

    def finish(self, summary: Mapping[str, Any]) -> dict[str, Any]:
        """Write the summary, which needs `seconds`, and return it whole."""
        self.begin()
        self._marker.files = {name for name in self._marker.files if os.path.lexists(self.path / name)}
        self._marker.write(self.path)
        whole = {"format_version": FORMAT_VERSION, "kind": self.kind, **summary}
        write_json(self.path / SUMMARY, whole)
        self.release()
        return whole

    def release(self) -> None:
        """Let other processes write here. Dropping the object, or the end of the process, does the same."""
        if self._lock:
            self._lock.release()

    def _read_marker(self) -> Marker:
        marker = Marker.read(self.path)
        if marker is None and not is_vacant(self.path):
            raise InputError(f"{self.path}: holds files that are not from an earlier {self.kind} run. {ADVICE}")
        if marker and marker.kind != self.kind:
            raise InputError(f"{self.path}: holds a {marker.kind} run, which a {self.kind} may not replace. {ADVICE}")
        return marker or Marker(self.kind)

    def _inside(self, name: str) -> Path:
        """The path of `name`, which may neither climb out of this folder nor pass through a link."""
        relative = PurePath(name)
        path = self.path / relative
        plain = relative.name and not relative.anchor and ".." not in relative.parts
        if not plain or path.parent.resolve() != self.path.resolve() / relative.parent:
            raise InputError(f"{path}: leads outside {self.path}. Move the link, or give --out another folder.")
        return path

    def _remove_empty_parents(self, name: str) -> None:
        with suppress(OSError):
            for parent in PurePath(name).parents[:-1]:
                (self.path / parent).rmdir()

    def _busy(self) -> InputError:
        return InputError(f"{self.path}: another twin command is writing here. Wait for it, or give another --out.")
