"""The public figures hold the runs' numbers."""

import numpy as np
import pytest
from plotly.graph_objects import Figure

import twin
from dashboards import _tables, figures
from tests.dashboard.names import LIME, MODE, SITE


@pytest.fixture(scope="module")
def year(runs):
    return twin.load_validation(runs / "validation").replay(2023)


@pytest.fixture(scope="module")
def plan(runs):
    return twin.load_plan(runs / "plan")


def traces(figure):
    assert isinstance(figure, Figure)
    return {trace.name: trace for trace in figure.data}


def test_each_year_stands_beside_the_estimate_and_hindsight(runs, year):
    figure = figures.profit_by_year(twin.load_validation(runs / "validation"))
    assert figure.layout.yaxis.title.text == "Profit (€ k a year)"
    shown = {name: trace.y[0] * 1000 for name, trace in traces(figure).items()}
    assert shown == pytest.approx(
        {"Estimate": year.estimate, "Realised": year.profit, "Hindsight": year.summary["hindsight"]}
    )


def test_the_waterfall_steps_from_nothing_to_the_whole_gap(year):
    figure = figures.gap_waterfall(year)
    bars, unit = figure.data[0], 1000 if " k)" in figure.layout.xaxis.title.text else 1
    assert np.array(bars.x) * unit == pytest.approx(
        [*year.summary["attribution"].values(), year.profit - year.estimate]
    )
    assert bars.base == pytest.approx([0, *np.cumsum(bars.x[:-2]), 0])


def test_cumulative_and_monthly_profit_end_at_the_summary(year, plan):
    so_far = traces(figures.cumulative_profit(year))
    assert (so_far["Realised"].y[-1], so_far["Estimate"].y[-1]) == pytest.approx(
        (year.profit / 1e3, year.estimate / 1e3)
    )
    for run in (year, plan):
        months = traces(figures.accounts_by_month(run))
        assert sum(months["Profit"].y) * 1000 == pytest.approx(run.profit)
        assert sum(months["Electricity"].y) * 1000 == pytest.approx(run.breakdown["electricity"])


@pytest.mark.parametrize("name", ["validation/2023", "autumn"])
def test_the_estimate_by_account_and_by_month_add_up_to_the_summary(runs, name):
    replay = twin.load_replay(runs / name)
    assert sum(_tables.estimate_by_account(replay).values()) == pytest.approx(replay.estimate)
    assert _tables.estimate_by_month(replay).sum() == pytest.approx(replay.estimate)


def test_the_duration_curve_spikes_for_one_hour_in_24(year):
    for curve in figures.price_duration(year).data:
        dear = [share for share, words in zip(curve.x, curve.hovertext, strict=True) if words == "400 €/MWh"]
        assert max(dear) == pytest.approx(100 / 24, abs=0.25)
        assert curve.hovertext[-1] == "40 €/MWh"


def test_the_map_is_to_scale(plan):
    figure = figures.design_map(plan)
    site, partner = (traces(figure)[name] for name in ("Site with plants", "Partner"))
    assert np.hypot(site.x[0] - partner.x[0], site.y[0] - partner.y[0]) == pytest.approx(
        plan.case.distance_km(SITE, "007"), rel=2e-3
    )
    assert np.hypot(site.x[0], site.y[0]) == pytest.approx(plan.case.distance_km(SITE, "gate"), rel=1e-3)
    assert figure.layout.yaxis.scaleanchor == "x"


def test_the_kiln_stops_in_the_dear_hour_in_one_colour_everywhere(plan, year):
    planned, hourly = figures.representative_day(plan, month=1), figures.mode_trends(plan, by="hour")
    assert traces(planned)["cold"].y == tuple(float(hour == 18) for hour in range(24))
    assert (traces(hourly)["cold"].y[18], traces(hourly)["Price"].y[18]) == pytest.approx((100, 400))
    real = figures.dispatch_day(year, date="2023-02-01")
    assert traces(real)["cold"].x == ("18:00",)
    name = MODE.replace("<", "&lt;").replace(">", "&gt;")
    assert len({traces(figure)[name].marker.color for figure in (planned, hourly, real)}) == 1


@pytest.mark.parametrize(("date", "hours"), [("2023-03-26", 23), ("2023-10-29", 25)])
def test_a_clock_change_keeps_each_hour_apart(year, date, hours):
    price = traces(figures.dispatch_day(year, date=date))["Price"]
    assert len(set(price.x)) == hours
    assert price.y[price.x.index("18:00")] == 400


def test_arrows_follow_the_flow(year):
    """The site lies due south of the grid connection. It imports, except while the kiln stands still."""
    angles = [
        next(trace for trace in figures.flow_map(year, hour=hour).data if trace.marker.symbol == "arrow").marker.angle
        for hour in (17, 18)
    ]
    assert np.abs(angles).ravel() == pytest.approx([180, 0])


def test_deliveries_and_shortfalls_add_up_to_the_orders(plan, year):
    for run in (plan, year):
        bars = traces(figures.deliveries(run, LIME))
        assert np.add(bars["Delivered"].y, bars["Short"].y) == pytest.approx([700] * 12, abs=0.01)
        assert sum(figures.stocks(run, LIME).data[0].y) == pytest.approx(run.table("inventory")["tons"].sum(), abs=0.01)
    modes = plan.table("modes")
    made = (modes["tons_per_hour"] * modes["weight"]).groupby(modes["month"]).sum()
    assert list(_tables.production(plan)["tons"]) == pytest.approx(list(made))


def test_what_if_figures_hold_the_scenarios_profits(runs):
    study = twin.load_whatif(runs / "whatif")
    profits = study.scenarios
    assert np.array(figures.profit_by_scenario(study).data[0].x) * 1000 == pytest.approx(list(profits.values()))
    assert np.array(figures.sensitivity(study).data[1].x) * 1000 == pytest.approx(
        [profits["power_30"], profits["power_0"]]
    )
    assert figures.risk(study, "history").data[0].x[0] * 1000 == pytest.approx(study.summary["risk"]["history"]["mean"])


def test_what_is_not_there_is_named(runs, plan, year):
    for call, named in (
        (lambda: figures.dispatch_day(year, date="2024-01-01"), "2023-01-01 to 2023-12-31"),
        (lambda: figures.flow_map(year, date="2023-03-26", hour=2), "no hour 2"),
        (lambda: figures.representative_day(plan, day=2), "day 2"),
        (lambda: figures.stocks(plan, "gold"), "gold"),
        (lambda: figures.gap_waterfall(twin.load_replay(runs / "autumn")), "twin validate"),
    ):
        with pytest.raises(twin.InputError, match=named):
            call()
