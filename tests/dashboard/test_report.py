"""`twin report`, and the examples in docs/dashboard.md."""

import os
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import dashboards
import twin
from dashboards import _report, figures
from tests.dashboard.names import CASE_NAME
from tests.dashboard.reading import Reading, in_summary
from twin.cli.main import build_app

DOCS = (Path(__file__).parents[2] / "docs" / "dashboard.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def without_plotlys_megabytes(monkeypatch):
    """The browser tests open a whole report."""
    monkeypatch.setattr(_report, "PLOTLY_SCRIPT", Path(os.devnull))


@pytest.mark.parametrize(
    ("run", "key"),
    [
        ("validation", "years.2023"),
        ("autumn", "profit"),
        ("plan", "upper_bound"),
        ("study", "vss"),
        ("tomorrow", "electricity"),
        ("whatif", "scenarios.dearer"),
        ("void", "profit"),
        ("off-grid", "days_estimate"),
        ("tariff", "bill.peaks"),
        ("tariff-week", "bill.coincident"),
        ("contracted", "spot_sales"),
        ("contracted-week", "bill.contracts"),
    ],
)
def test_a_report_of_any_run_has_its_figures_and_no_controls(runs, tmp_path, run, key):
    page = Reading(dashboards.report(runs / run, tmp_path / "new" / "report.html").read_text(encoding="utf-8"))
    assert page.amounts[key] == in_summary(runs / run, key)
    assert page.figures and CASE_NAME in page.text and "Synthetic history" in page.text
    assert not {"a", "select", "button", "img", "link"} & page.tags


def test_a_report_replaces_only_a_report(runs, tmp_path):
    out = dashboards.report(runs / "tomorrow", tmp_path / "report.html")
    assert "What if" in dashboards.report(runs / "whatif", out).read_text(encoding="utf-8")
    out.write_text("<html>mine</html>")
    for run, target, said in (
        (runs / "plan", out, "not a report from twin"),
        (runs / "plan", tmp_path / "report.pdf", "ends in .html"),
        (runs, tmp_path / "all.html", "It holds autumn"),
        (tmp_path / "nowhere", tmp_path / "all.html", "no such folder"),
    ):
        with pytest.raises(twin.InputError, match=said):
            dashboards.report(run, target)
    assert out.read_text() == "<html>mine</html>" and not (tmp_path / "all.html").exists()


def test_the_manuals_examples_run(folder_of, monkeypatch):
    monkeypatch.chdir(folder_of("plan", "void", "validation").parent)
    Path("runs/void").rename("runs/other-plan")
    served = []
    monkeypatch.setattr(dashboards, "serve", lambda folder, **options: served.append(options))
    for line in "".join(re.findall(r"```sh\n(.*?)```", DOCS, re.DOTALL)).splitlines():
        if line.startswith("twin"):
            assert CliRunner().invoke(build_app(), shlex.split(line)[1:], catch_exceptions=False).exit_code == 0, line
    assert [options["allow_remote"] for options in served] == [False, True] and Path("validation.html").exists()
    for code in re.findall(r"```python\n(.*?)```", DOCS, re.DOTALL):
        exec(code, {})
    assert all(f"`{name}(" in DOCS for name in figures.__all__)
