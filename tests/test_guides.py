"""The commands of the guides run. The quick tests add options that shrink the work; the others check the figures."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from tests.case import layouts, weather_layouts
from tests.case.test_docs import DOCS, blocks
from twin.cli.main import build_app

LOOP = "plants.ammonia-loop"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def commands(page):
    return [shlex.split(line)[1:] for line in "".join(blocks(page, "sh")).splitlines()]


def follow(page, **more):
    """What the page's commands print, each with the `more` options of its name."""
    printed = ""
    for name, *arguments in commands(page):
        result = CliRunner().invoke(
            build_app(), [name, *arguments, *more.get(name, "").split()], catch_exceptions=False
        )
        assert result.exit_code == 0, result.output
        printed += result.output
    return printed


def save(folder, files):
    Path(folder).mkdir()
    for name, text in files.items():
        Path(folder, name).write_text(text, encoding="utf-8")


def save_the_works():
    texts = [*blocks("guide-battery.md", "yaml"), *blocks("guide-battery.md", "csv")]
    save("works", dict(zip(("case.yaml", "existing.yaml", "fees.csv"), texts, strict=True)))


def assert_quoted(page, dollars):
    text = " ".join((DOCS / page).read_text(encoding="utf-8").split())
    assert [figure for figure in (f"${abs(one) / 1e6:.2f} M" for one in dollars) if figure not in text] == []


def test_two_downloads_become_a_validated_plan_in_seven_commands():
    hours = pd.date_range("2022-01-01", periods=2 * 8760, freq="h", tz=layouts.CENTRAL)
    prices = pd.Series(np.random.default_rng(0).gamma(4, 12, len(hours)).round(2), hours)
    Path("prices.xlsx").write_bytes(layouts.ercot_day_ahead(prices, layouts.CENTRAL))
    Path("weather.csv").write_bytes(weather_layouts.open_meteo("2022-01-01", 2 * 365))
    save("my-site", {"case.yaml": blocks("guide-downloads.md", "yaml")[0]})

    follow("guide-downloads.md", plan="--jobs 1", validate="--jobs 1 --years 2023 --forecast same-day")

    plan, validation = twin.load_plan("runs/plan"), twin.load_validation("runs/validation")
    assert len(commands("guide-downloads.md")) == 7
    assert all(plan.design.total(name) for name in ("electrolyser", "wind", "solar"))
    assert validation.summary["unseen_years"] == [2023]
    hindsight = validation.summary["hindsight"]["2023"]
    assert 0.99 * hindsight < validation.years[2023] <= hindsight == pytest.approx(plan.profit, rel=0.01)
    assert Path("validation.html").is_file()


def test_a_battery_pays_at_the_works_only_with_the_evening_fee():
    save_the_works()

    printed = follow("guide-battery.md", plan="--jobs 1 --valued-on days", validate="--jobs 1")

    year, flat = twin.load_validation("runs/validation").replay(2024), twin.load_plan("runs/flat-fee")
    gain = year.profit - year.summary["existing"]["profit"]
    assert gain > 0 > flat.summary["addition"]["profit"]
    assert f"{gain:+,.0f}" in printed
    assert twin.finance("runs/validation").investment == 820_000 * flat.design.total("battery")


def test_the_off_grid_guide_runs_with_a_loop_that_needs_no_buffer():
    """Foresight gains such a loop little, so each replay must come within 1% of sales of its hindsight.

    The guide's stiff loop and its stores take minutes, and are checked among the reference tests below.
    """
    simple = [
        "planning.years=[2023]",
        "batteries={}",
        "tanks={}",
        f"{LOOP}.storage_tons=null",  # unlimited room for H2, which the electrolysers have none for
        f"{LOOP}.modes.synthesis.start_cost=null",
        f"{LOOP}.modes.synthesis.min_tons_per_hour=0",
    ]
    plan = "--jobs 1 --set " + " --set ".join(simple)

    printed = follow("guide-off-grid.md", plan=plan, validate="--jobs 1", refine="--jobs 1")

    before, after = (twin.load_validation(f"runs/{name}") for name in ("validation", "refined-validation"))
    assert before.summary["unseen_years"] == [2024]
    refined = twin.load_plan("runs/refined")
    assert (refined.summary["valued_on"], refined.summary["status"]) == ("replays", "done")
    assert before.years == after.years
    losses = [
        refined.summary["relaxed_profit"] - refined.profit,
        after.summary["hindsight"]["2024"] - after.years[2024],
    ]
    assert all(-1 <= loss < 0.01 * 18_000 * 1150 for loss in losses)
    assert f"{twin.finance('runs/refined-validation').npv:,.0f}" in printed


@pytest.mark.reference
def test_the_battery_guides_figures_are_what_its_commands_give():
    save_the_works()
    follow("guide-battery.md")
    plan, flat, finance = twin.load_plan("runs/plan"), twin.load_plan("runs/flat-fee"), twin.finance("runs/validation")
    year = twin.load_validation("runs/validation").replay(2024)
    assert plan.design.total("battery") == 10
    gains = [run.profit - run.summary["existing"]["profit"] for run in (plan, year, flat)]
    assert_quoted("guide-battery.md", [*gains, finance.operating_cash_per_year])
    assert (finance.npv, finance.irr) == pytest.approx((1.4e6, 0.096), rel=0.04)


@pytest.mark.reference
def test_the_off_grid_guides_figures_are_what_its_commands_give():
    follow("guide-off-grid.md")
    plans = [twin.load_plan(f"runs/{name}").profit for name in ("plan", "refined")]
    years = [twin.load_validation(f"runs/{name}").years[2024] for name in ("validation", "refined-validation")]
    assert_quoted("guide-off-grid.md", [*plans, *years])
    assert [twin.load_plan(f"runs/{name}").design.total("battery") for name in ("plan", "refined")] == [2, 2]
