import numpy as np
import pytest

from tests.operations.small import ONE_KILN, YEAR, rates, run, small_case
from twin.case.design import Design
from twin.errors import InputError, SolverError
from twin.model.solver.whole import WholeSolver
from twin.operations.simulation.outages import read_outages

WINDY = Design({("b", "kiln"): 1, ("b", "wind"): 3}, {("b", "a"): 2, ("a", "pcc"): 1})
STAYS = {"plants.kiln.modes.on.min_stay_hours": 6, "plants.kiln.modes.off.min_stay_hours": 4}


def outage(kind, name="", **more):
    return {"kind": kind, "name": name, "start": f"{YEAR}-01-01 02:00", "hours": 3, **more}


def test_a_failed_unit_trips_and_then_keeps_its_idle_stay():
    """It fails at 02:00, within its six hours on. It is mended at 05:00, but must stay off for four."""
    data = run(small_case(STAYS), outages=[outage("unit", "a/kiln/1")])
    assert rates(data)[:8] == [2, 2, 0, 0, 0, 0, 2, 2]
    assert (data.summary["trips"], data.summary["redispatches"]) == (1, 2)


@pytest.mark.parametrize("cut", [outage("grid"), outage("line", "pcc/a"), outage("line", "b/a")])
def test_an_island_runs_on_its_own_wind(cut):
    """1.5 MW of wind keep the kiln at 1.5 t/h, with nothing imported."""
    data = run(small_case(STAYS, wind=[0.5] * 24), WINDY, outages=[cut])
    assert rates(data, "b/kiln/1")[:6] == pytest.approx([2, 2, 1.5, 1.5, 1.5, 2], abs=1e-3)
    assert data.tables["grid"]["import_mw"][2:5].tolist() == pytest.approx([0] * 3, abs=1e-9)


def test_an_island_without_wind_trips_its_units():
    data = run(small_case(STAYS), WINDY, outages=[outage("grid")])
    assert rates(data, "b/kiln/1")[:7] == [2, 2, 0, 0, 0, 0, 2]
    assert data.tables["events"].query("kind == 'trip'")["time"].dt.hour.tolist() == [2]


def test_one_unit_of_a_bank_can_fail_alone():
    """Thirty kilns are scheduled in banks. The one that fails loses its four hours, and no other loses any."""
    design = Design({("a", "kiln"): 30}, {("a", "pcc"): 1})
    data = run(small_case(STAYS, demand={("town", "lime", 1): 1e6}), design, outages=[outage("unit", "a/kiln/2")])
    assert data.tables["units"]["tons_per_hour"].sum() == pytest.approx(30 * 48 - 8)
    assert rates(data, "a/kiln/2")[:8] == [2, 2, 0, 0, 0, 0, 2, 2]


def test_part_of_a_wind_farm_or_of_a_route_can_be_out():
    outages = [outage("generator", "b/wind", count=2), outage("line", "b/a", count=1)]
    tables = run(small_case(wind=[1] * 24), WINDY, outages=outages).tables
    assert tables["grid"]["available_mw"][:6].tolist() == [3, 3, 1, 1, 1, 3]
    assert tables["lines"].query("`from` == 'b'")["circuits"][:6].tolist() == [2, 2, 1, 1, 1, 2]


def test_the_safe_schedule_keeps_running_units_running_and_trips_them_only_without_power(monkeypatch):
    relaxed, calls = WholeSolver.relaxed, []

    def failing(self):
        calls.append(self)
        if len(calls) > 1:
            raise SolverError("Out of order.")
        return relaxed(self)

    monkeypatch.setattr(WholeSolver, "relaxed", failing)
    outages = [outage("generator", "b/wind"), outage("grid", start=f"{YEAR}-01-01 04:00")]
    data = run(small_case(STAYS), WINDY, outages=outages, solver_seconds=60)
    assert rates(data, "b/kiln/1") == [2] * 4 + [0] * 20
    assert data.summary["fallback_days"] == [f"{YEAR}-01-01"]


def test_drawn_outages_follow_their_rates_and_seed(tmp_path):
    (path := tmp_path / "rates.csv").write_text("kind,name,failures_per_year,mean_hours\nunit,,400,5\n")
    first, again, other = (read_outages(path, small_case(), ONE_KILN, YEAR, seed) for seed in (1, 1, 2))
    hours = np.array([(item.end - item.start).total_seconds() / 3600 for item in first])
    assert first == again != other
    assert hours.mean() == pytest.approx(5, rel=0.15)
    assert len(first) == pytest.approx(400 * (1 - hours.sum() / 8760), rel=0.15)


@pytest.mark.parametrize(
    ("row", "named"),
    [
        ("unit,a/kiln/2,2023-01-01,2023-01-02,", "Did you mean 'a/kiln/1'"),
        ("wire,a/pcc,2023-01-01,2023-01-02,", "'wire' is no kind"),
        ("grid,,2023-01-02,2023-01-01,", "does not end after"),
        ("grid,,2023-01-02,,", "Give `start` with"),
        ("line,a/pcc,2023-01-01,2023-01-02,2", "count is 2"),
        ("unit,,2023-01-01,2023-01-02,", "which unit"),
    ],
)
def test_a_bad_outage_is_refused_by_its_line(tmp_path, row, named):
    (path := tmp_path / "outages.csv").write_text(f"kind,name,start,end,count\n{row}\n")
    with pytest.raises(InputError, match="line 2") as refusal:
        read_outages(path, small_case(), ONE_KILN, YEAR)
    assert named in str(refusal.value)
