"""The runs inside those that release 6c20a4f stored. tests/stored/test_released_formats.py opens the outer ones."""

import shutil
from pathlib import Path

import twin
from dashboards._pages import PAGES
from tests.dashboard.reading import read


def test_the_years_scenarios_and_plans_inside_stored_runs_open_on_every_page(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "stored" / "release-6c20a4f.tar.xz", tmp_path)
    folder, opened = tmp_path / "runs", set()
    inner = {(run.name.partition("/")[0], run.kind): run for run in twin.list_runs(folder) if "/" in run.name}
    for run in inner.values():
        for slug, page in PAGES.items():
            if run.kind in page.kinds and page.suits(run.summary):
                shown = read(folder, slug, run=run.name, span="week")
                assert "cannot be shown" not in shown.text and (shown.figures or slug == "whatif"), (run.name, slug)
                opened.add(slug)
    assert opened >= {"validation", "plan", "dispatch", "supply", "compare", "whatif"}
