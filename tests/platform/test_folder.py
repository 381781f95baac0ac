import json
import subprocess
import sys

import pytest

import twin
from twin.errors import InputError
from twin.runs.folder import MARKER, RunFolder, read_summary


def write_run(folder, *names):
    folder.clear()
    for name in names:
        folder.file(name).write_text("twin's")
    folder.finish({"seconds": 0})


def files(path):
    return sorted(str(file.relative_to(path)) for file in path.rglob("*") if file.name != MARKER)


def test_a_folder_of_someone_elses_files_is_refused(tmp_path):
    (tmp_path / "summary.json").write_text("mine")
    with pytest.raises(InputError, match="holds files"):
        RunFolder(tmp_path, "plan")
    with pytest.raises(InputError, match="is not a folder"):
        RunFolder(tmp_path / "summary.json" / "run", "plan")


def test_files_that_appear_after_the_check_are_noticed(tmp_path):
    folder = RunFolder(tmp_path, "plan")
    (tmp_path / "summary.json").write_text("mine")
    with pytest.raises(InputError, match="holds files"):
        folder.clear()
    assert (tmp_path / "summary.json").read_text() == "mine"


def test_a_rerun_replaces_only_what_twin_wrote(tmp_path):
    write_run(RunFolder(tmp_path, "plan"), "old/table", "shared/table")
    (tmp_path / "shared/notes").write_text("mine")
    write_run(RunFolder(tmp_path, "plan"), "new")
    assert files(tmp_path) == ["new", "shared", "shared/notes", "summary.json"]
    with pytest.raises(InputError, match="did not write"):
        RunFolder(tmp_path, "plan").file("shared/notes")
    with pytest.raises(InputError, match="holds a plan"):
        RunFolder(tmp_path, "replay")


def test_nothing_outside_is_written_or_removed(tmp_path):
    run, mine = tmp_path / "run", tmp_path / "mine"
    mine.mkdir()
    (mine / "table").write_text("mine")
    write_run(RunFolder(run, "plan"))
    (run / "link").symlink_to(mine)
    (run / MARKER).write_text(json.dumps({"kind": "plan", "files": ["../mine/table", "link/table"]}))
    folder = RunFolder(run, "plan")
    folder.clear()
    for name in ("../mine/new", "link/new", str(mine / "new")):
        with pytest.raises(InputError, match="outside"):
            folder.file(name)
    with pytest.raises(InputError, match="outside"):
        folder.nested("link", "replay")
    assert files(mine) == ["table"]


def test_a_kill_while_the_marker_is_first_written_leaves_a_usable_folder(tmp_path):
    (tmp_path / f".{MARKER}.partial").write_text('{"ki')
    write_run(RunFolder(tmp_path, "plan"))
    assert files(tmp_path) == ["summary.json"]


def test_pruning_keeps_wanted_runs_and_users_files_and_runs(tmp_path):
    parent = RunFolder(tmp_path, "whatif")
    for name in ("kept", "gone", "annotated"):
        write_run(parent.nested(name, "replay"), "table")
    parent.finish({"seconds": 0})
    (tmp_path / "annotated/notes").write_text("mine")
    write_run(RunFolder(tmp_path / "own", "replay"))
    RunFolder(tmp_path, "whatif").prune(keep=["kept"])
    assert files(tmp_path) == [
        *("annotated", "annotated/notes"),
        *("kept", "kept/summary.json", "kept/table"),
        *("own", "own/summary.json"),
    ]


def test_a_second_writer_is_refused_until_the_first_is_killed(tmp_path):
    script = "import sys; from twin.runs.folder import *; f = RunFolder(sys.argv[1], 'plan'); f.begin(); input('\\n')"
    early = RunFolder(tmp_path, "plan")
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], stdin=-1, stdout=-1) as first:
        first.stdout.readline()
        assert [run.status for run in twin.list_runs(tmp_path)] == ["running"]
        for attempt in (early.clear, lambda: RunFolder(tmp_path, "plan")):
            with pytest.raises(InputError, match="another twin command"):
                attempt()
        first.kill()
    assert [run.status for run in twin.list_runs(tmp_path)] == ["stopped"]
    with pytest.raises(InputError, match="not finished"):
        read_summary(tmp_path)
    write_run(early)
    assert read_summary(tmp_path)["kind"] == "plan"


def test_listing_tells_finished_runs_from_damaged_ones(tmp_path):
    for name in ("a", "a/inner", "b", "c"):
        write_run(RunFolder(tmp_path / name, "replay"), "table")
    (tmp_path / "b/summary.json").write_text("[")
    (tmp_path / "c/table").unlink()
    (tmp_path / "link").symlink_to(tmp_path / "a")
    runs = twin.list_runs(tmp_path)
    assert [(run.name, run.kind, run.status) for run in runs] == [
        ("a", "replay", "finished"),
        ("a/inner", "replay", "finished"),
        ("b", "replay", "damaged"),
        ("c", "replay", "damaged"),
    ]
    assert "table" in runs[3].message
