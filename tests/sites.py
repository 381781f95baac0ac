"""One site without locations, written as a user would write it, and small enough to solve on paper.

The kiln is that of `tests.operations.small`: 1 to 2 t/h of lime, worth 100 a ton, for 1 MWh a ton. A turbine has 1 MW,
and a battery 1 MW and 2 MWh. Nothing has a standing cost, and demand is no limit.
"""

import copy
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

import twin
from tests.operations.small import KILN, SPEC, YEAR
from twin.analysis.hindsight import hindsight_profit
from twin.case.hourly.history import clock, history
from twin.inputs.yaml_file import write_yaml
from twin.inputs.zones import hours_of_year, parse_zone
from twin.operations.calendar import Calendar
from twin.operations.microgrid import Microgrid
from twin.operations.replay import simulate
from twin.operations.simulation.outages import outages_from
from twin.operations.simulation.trial import Trial

FREE = {"capital_cost": 0, "lifetime_years": 10}
BATTERY = {**FREE, "power_kw": 1000, "energy_kwh": 2000}
OFF_GRID = {"grid": {"import_limit_kw": 0, "export_limit_kw": 0}, "market": {}}
ON = "plants.kiln.modes.on"
QUARRY = {
    "suppliers": {},
    "plants.kiln.storage_tons": {"stone": 0},
    "plants.quarry": {
        **KILN,
        "base_chemical": "stone",
        "storage_tons": 0,
        "modes": {"dig": {"reaction": {"stone": 1}, "max_tons_per_hour": 2, "kwh_per_ton": 1000}, "off": {}},
    },
    "tanks.bin": {**FREE, "chemical": "stone", "tons": 5},
    f"{ON}.max_tons_per_hour": 1,
    f"{ON}.kwh_per_ton": 0,
}
"""The power goes into digging up to 2 t/h of stone, of which the kiln burns 1 t/h. Only a bin holds any: 5 t."""
ONE_SITE = {key: value for key, value in SPEC.items() if key not in ("locations", "grid")} | {
    "demand": {"town": {"lime": {"tons_per_month": 1e4}}},
    "market": {"prices": "prices.csv"},
}


def day(*values):
    """24 hours, of which the last value fills the rest."""
    return [*values, *[values[-1]] * (24 - len(values))]


def write_case(folder, changes=None, prices=10, wind=0, years=(YEAR,), hourly=None, files=None):
    """`changes` has dotted keys. Series repeat from the first hour on. `hourly` has more, by file and column."""
    spec = copy.deepcopy(ONE_SITE)
    for key, value in (changes or {}).items():
        *parents, last = key.split(".")
        section = spec
        for parent in parents:
            section = section.setdefault(parent, {})
        section[last] = copy.deepcopy(value)
    folder.mkdir(exist_ok=True)
    write_yaml(spec, folder / "case.yaml")
    first, *later = (hours_of_year(year, parse_zone(spec["timezone"])) for year in years)
    time = first.append(later)
    stamps = np.datetime_as_string(time.tz_convert(None).to_numpy(), "m", timezone="UTC")
    for name, columns in {
        "prices.csv": {"price_per_mwh": prices},
        "wind.csv": {"site": wind},
        **(hourly or {}),
    }.items():
        values = {
            key: series(time) if callable(series) else np.resize(series, len(time)) for key, series in columns.items()
        }
        pd.DataFrame({"time": stamps, **values}).to_csv(folder / name, index=False)
    for name, text in (files or {}).items():
        (folder / name).write_text(text)
    return folder


def load(folder, *args, **options):
    return twin.load_case(write_case(folder, *args, **options))


def units(**counts):
    return twin.Design({("site", name): count for name, count in counts.items()})


ONE_KILN = units(kiln=1)


def first_days(case, year=YEAR):
    """The first day of each month, standing for all of it."""
    hours = history(case, year).periods(case.spec)
    days = hours.take(hours.day == 1)
    return replace(days, weight=np.bincount(hours.month)[days.month] / 24)


def _span(start, end):
    return date.fromisoformat(start), date.fromisoformat(end or start)


def replay(case, design=ONE_KILN, start=f"{YEAR}-01-01", end=None, outages=(), falls_back=False, **options):
    """A replay in memory, which must pass its recheck, and need no fallback unless it is meant to."""
    first, last = _span(start, end)
    days, hours = first_days(case, first.year), history(case, first.year)
    failures = outages_from(outages, case, design, first.year, "the test")
    data = simulate(Trial(case, design, days, 0, hours, None, first.year, first, last, outages=failures, **options))
    assert not data.summary["recheck"]["faults"], data.summary["recheck"]["faults"]
    assert bool(data.summary["fallback_days"]) == falls_back, data.tables["events"]["message"].tolist()
    return data


def with_peak_charges(case, monthly_per_mw, yearly_per_mw):
    """The case with these charges on its own peaks, for a model of less than its year."""
    market = case.spec.market
    if market.tariff is None:
        return case
    tariff = market.tariff.model_copy(
        update={"monthly_peak_per_kw": monthly_per_mw / 1000, "yearly_peak_per_kw": yearly_per_mw / 1000}
    )
    return replace(case, spec=case.spec.model_copy(update={"market": market.model_copy(update={"tariff": tariff})}))


def with_demand_from(case, calendar, start):
    """The case with the demand of the hours from `start` to the calendar's end."""
    shares = (calendar.hours_by_month(start, calendar.end) / calendar.hours_in_month).tolist()
    demand = {key: tons * share for key, tons in case.demand.items() if (share := shares[key[2] - 1])}
    return replace(case, demand=demand)


def hindsight(case, design=ONE_KILN, start=f"{YEAR}-01-01", end=None):
    """The optimum of some days, with their share of the demand and of the peak charges. Months get equal shares."""
    first, last = _span(start, end)
    calendar, year = Calendar(last, clock(case)), history(case, first.year).periods(case.spec)
    hours = year.take(slice(calendar.first_hour(first), calendar.end))
    shares = len(hours) / np.isin(year.month, hours.month).sum(), len(hours) / len(year)
    case = with_peak_charges(case, *np.multiply(shares, case.spec.market.peak_per_mw).tolist())
    case = with_demand_from(case, calendar, calendar.first_hour(first))
    return hindsight_profit(Microgrid(case, design), hours, in_order=True)


def earned(case, design=ONE_KILN, **span):
    """In hindsight, and in a replay."""
    return [hindsight(case, design, **span), replay(case, design, **span).summary["profit"]]


def outage(kind, name="", hours=3, **more):
    return {"kind": kind, "name": name, "start": f"{YEAR}-01-01 02:00", "hours": hours, **more}
