"""The commands and code in the pages on operation run as written."""

import re
import shutil
from pathlib import Path

import twin
from tests.case.test_docs import blocks, run


def test_the_pages_on_replay_and_dispatch_run_and_name_the_real_columns(plan, tmp_path, monkeypatch):
    shutil.copytree(plan, tmp_path / "runs" / "plan")
    monkeypatch.chdir(tmp_path)
    Path("outages.csv").write_text(blocks("replay.md", "csv")[0])
    run("replay.md")
    run("dispatch.md")
    replay = twin.load_replay("runs/outages")
    assert not replay.table("grid")["connected"].all()
    page = (Path(__file__).parents[2] / "docs" / "replay.md").read_text()
    tables = re.findall(r"^\| `(\w+)` \| `(\w+, [\w, ]+)`", page, re.MULTILINE)
    assert len(tables) > 10
    assert all(list(replay.table(name)) == columns.split(", ") for name, columns in tables)
