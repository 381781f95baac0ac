"""What a release stored must open in every later one.

Each archive holds the synthetic case of tests/dashboard/conftest.py and a run of every kind, as a release wrote them.
That of `6c20a4f` has the one-site cases and a refined plan too. Never remake one: a new format adds its own.
"""

import shutil
from pathlib import Path

import pytest

import dashboards
import twin
from dashboards._pages import PAGES
from tests.dashboard.reading import read
from twin.runs.folder import FORMAT_VERSION


@pytest.fixture(scope="module", params=[*(f"format-{n}" for n in range(1, FORMAT_VERSION + 1)), "release-6c20a4f"])
def runs(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    shutil.unpack_archive(Path(__file__).with_name(f"{request.param}.tar.xz"), folder)
    return folder / "runs"


def test_every_kind_of_run_opens_whole(runs, tmp_path):
    listed = twin.list_runs(runs)
    assert {run.kind for run in listed} == {"plan", "study", "replay", "validation", "dispatch", "whatif"}
    assert {run.status for run in listed} == {"finished"}
    for run in (run for run in listed if "/" not in run.name):
        assert getattr(twin, f"load_{run.kind}")(run.path).summary == run.summary
        assert twin.export(run.path, tmp_path / run.name)
        assert dashboards.report(run.path, tmp_path / f"{run.name}.html").exists()
        for slug in (slug for slug, page in PAGES.items() if run.kind in page.kinds and page.suits(run.summary)):
            shown = read(runs, slug, run=run.name)
            assert shown.figures or (slug == "whatif" and run.kind == "plan" and "scenario" in shown.text.lower())


def test_a_stored_case_plan_and_state_still_give_their_figures(runs, tmp_path):
    assert twin.load_case(runs.parent / "case").spec.currency == "EUR"
    assert twin.recheck(runs / "autumn").passed
    inputs = runs / "autumn" / "dispatch" / "2023-10-29"
    again = twin.dispatch(runs / "plan", state=inputs / "state.yaml", forecast=inputs / "forecast.csv", out=tmp_path)
    assert again.summary["electricity"] == pytest.approx(twin.load_dispatch(runs / "tomorrow").summary["electricity"])


def test_a_stored_plan_replays_as_it_did(runs, tmp_path):
    stored = twin.load_replay(runs / "autumn").summary
    options = {key: stored[key] for key in ("year", "start", "end", "forecast")}
    outages = tmp_path / "outages.csv"
    twin.load_replay(runs / "autumn").table("outages").to_csv(outages, index=False)
    again = twin.replay(runs / "plan", out=tmp_path / "again", outages=outages, **options)
    assert again.profit == pytest.approx(stored["profit"], rel=2e-3)
    assert again.summary["fallback_days"] == []
