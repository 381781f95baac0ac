"""The commands and scenarios files in the docs."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import twin
from twin.cli.main import build_app

DOCS = Path(__file__).parents[2] / "docs"
GUIDE = (DOCS / "guide.md").read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def follow_the_guide(after_init=lambda: None):
    for line in "".join(blocks(GUIDE, "sh")).splitlines():
        arguments = shlex.split(line)[1:]
        result = CliRunner().invoke(build_app(), arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        if arguments[0] == "init":
            assert blocks(GUIDE, "yaml")[0] in Path("saltgrass/scenarios.yaml").read_text()
            after_init()
    assert Path("whatif.xlsx").is_file()
    quoted = {name: float(profit) for name, profit in re.findall(r"\| `(.+)` \| (\S+) \|", GUIDE)}
    return twin.load_whatif("runs/whatif"), quoted


def test_the_guides_commands_run_on_one_site_with_simple_units_for_a_day(tmp_path, monkeypatch):
    def edit(name, pattern, replacement):
        path = Path("saltgrass", name)
        path.write_text(re.sub(pattern, replacement, path.read_text()))

    def shrink():
        edit("locations.csv", r"(?m)^(?!old-quarry).*,site,.*\n", "")
        edit("case.yaml", "days_per_month: 3", "days_per_month: 1")
        edit("case.yaml", r"(?m)^ +(min_tons_per_hour|ramp_tons_per_hour|min_stay_hours):.*\n", "")
        edit("case.yaml", r"oxygen-fed:.*\n(        .*\n)+ +", "")
        edit("case.yaml", "idle:", "idle: {}")
        edit("scenarios.yaml", "year: 2024", "year: 2024\nstart: 02-13\nend: 02-13")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers would take longer than the work
    study, quoted = follow_the_guide(shrink)
    profit = study.scenarios
    assert list(profit) == list(quoted)
    assert profit["caustic_180"] < profit["caustic_280"] < profit["caustic_380"] < profit["as-it-was"]
    assert study.summary["replans"]["power-doubles"]["regret"] >= 0

    (tmp_path / "manual.yaml").write_text(blocks((DOCS / "whatif.md").read_text(encoding="utf-8"), "yaml")[0])
    assert len(twin.check_scenarios("runs/plan", "manual.yaml")) == 6 + 4 + 9 + 30


@pytest.mark.reference
def test_the_guides_figures_are_what_its_commands_give(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study, quoted = follow_the_guide()
    assert {name: profit / 1e6 for name, profit in study.scenarios.items()} == pytest.approx(quoted, abs=0.1)
    assert study.summary["sweeps"]["caustic"]["break_even"] == pytest.approx(258, abs=3)
    assert study.summary["replans"]["power-doubles"]["regret"] < 100_000
    assert twin.finance("runs/plan").npv == pytest.approx(98e6, abs=1e6)
