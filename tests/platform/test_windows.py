"""What Windows does differently, simulated: it renames and removes no file that is open, and locks no folder."""

import os
import sys
import threading
from pathlib import Path

import filelock
import psutil
import pytest

import twin
from twin.cli.output import shell_command
from twin.inputs import files
from twin.runs import lock
from twin.runs.folder import MARKER, SUMMARY, RunFolder, read_summary, write_json


@pytest.fixture
def windows(monkeypatch):
    replace, unlink, open_ = os.replace, os.unlink, os.open

    def refuse_if(condition):
        if condition:
            error = PermissionError(13, "Access is denied")
            error.winerror = 5
            raise error

    def is_open(path):
        return os.path.realpath(path) in {file.path for file in psutil.Process().open_files()}

    monkeypatch.setattr(os, "replace", lambda a, b: refuse_if(os.path.isdir(b) or is_open(b)) or replace(a, b))
    monkeypatch.setattr(os, "unlink", lambda path, **more: refuse_if(is_open(path)) or unlink(path, **more))
    monkeypatch.setattr(os, "open", lambda path, *more: refuse_if(os.path.isdir(path)) or open_(path, *more))


def read_for_a_moment(path):
    threading.Timer(0.1, path.open().close).start()


def test_a_live_run_shows_as_running_and_leaves_no_lock_file(windows, tmp_path):
    folder = RunFolder(tmp_path, "plan")
    folder.begin()
    assert [run.status for run in twin.list_runs(tmp_path)] == ["running"]
    folder.release()
    assert [run.status for run in twin.list_runs(tmp_path)] == ["stopped"]
    assert os.listdir(tmp_path) == [MARKER]


def test_a_drive_without_locks_can_still_be_written(tmp_path, monkeypatch):
    def no_locks(*_, **__):
        raise OSError(37, "No locks available")

    monkeypatch.setattr(filelock, "lock_descriptor", no_locks)
    RunFolder(tmp_path, "plan").finish({"seconds": 0})
    assert sorted(os.listdir(tmp_path)) == [MARKER, SUMMARY]


def test_the_lock_file_of_a_killed_process_holds_nobody_up(tmp_path):
    (tmp_path / lock.LOCK_FILE).touch()
    RunFolder(tmp_path, "plan").finish({"seconds": 0})
    assert sorted(os.listdir(tmp_path)) == [MARKER, SUMMARY]


def test_a_run_is_written_again_while_the_dashboard_reads_it(windows, tmp_path):
    RunFolder(tmp_path, "plan").finish({"seconds": 1})
    for name in (MARKER, SUMMARY):
        read_for_a_moment(tmp_path / name)
        RunFolder(tmp_path, "plan").finish({"seconds": name})
        assert read_summary(tmp_path)["seconds"] == name


def test_a_file_that_stays_open_is_named_and_kept(windows, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "IN_USE_SECONDS", 0)
    write_json(path := tmp_path / "held.json", "old")
    with path.open(), pytest.raises(PermissionError, match=r"Open in another program.*held\.json"):
        write_json(path, "new")
    assert path.read_text() == '"old"\n'


def test_a_folder_takes_the_place_of_an_empty_one_only(windows, tmp_path):
    def write(text):
        with files.replacing(tmp_path / "case") as partial:
            partial.mkdir()
            (partial / "case.yaml").write_text(text)

    (tmp_path / "case").mkdir()
    write("first")
    with pytest.raises(twin.InputError, match="cannot be written"):
        write("second")
    assert (tmp_path / "case/case.yaml").read_text() == "first"


@pytest.mark.parametrize(
    ("word", "on_windows", "elsewhere"),
    [
        (r"C:\runs\plan", r"C:\runs\plan", r"'C:\runs\plan'"),
        (r"My runs\R&D", r'"My runs\R&D"', r"'My runs\R&D'"),
        ("planning.years=[2012,2013]", '"planning.years=[2012,2013]"', "'planning.years=[2012,2013]'"),
        ("Jo's $5", "'Jo''s $5'", """'Jo'"'"'s $5'"""),
    ],
)
def test_a_suggested_command_is_quoted_for_the_users_shell(monkeypatch, word, on_windows, elsewhere):
    for platform, quoted in (("win32", on_windows), ("darwin", elsewhere)):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            command = shell_command("check", Path(word))
        assert command == f"twin check {quoted}"
