"""What happened, hour by hour, and the checkpoint that a replay resumes from."""

import json
import zipfile
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, TypedDict, get_args

import numpy as np

from twin.arrays import Flags, Floats, Ints
from twin.inputs.files import move_into_place
from twin.model.supply.stocks import nearest_supplier
from twin.operations.holdings import Holdings
from twin.operations.microgrid import Microgrid, Service
from twin.operations.power_flow import Flows, PowerFlow
from twin.operations.scheduling.schedule import Cause, Schedule
from twin.operations.scheduling.shipping import Shipments
from twin.runs.folder import partial_path

CAUSES: tuple[Cause, ...] = get_args(Cause)


@dataclass(frozen=True, eq=False)
class HourlyLog:
    """A row for each hour, and a column for each of what the comments name. `trip` is 1 + a position in `CAUSES`."""

    mode: Ints  # units
    tons_per_hour: Floats
    power_mw: Floats
    out: Flags
    trip: Ints
    available_mw: Floats  # buses
    generation_mw: Floats
    voltage_pu: Floats
    islanded: Flags
    flow_mw: Floats  # routes
    loss_mw: Floats
    loading: Floats
    circuits: Ints
    factors: Floats  # generators
    generators: Ints
    store_mw: Floats  # stores
    stored_mwh: Floats
    stock_tons: Floats  # followed stocks
    purchased_tons: Floats
    disposed_tons: Floats
    delivered_tons: Floats  # outlets
    price_per_mwh: Floats  # one column only
    import_mw: Floats
    forecast_price_per_mwh: Floats
    forecast_available_mw: Floats
    month_peak_mw: Floats
    likely_peak: Flags
    redispatched: Flags

    @staticmethod
    def blank(microgrid: Microgrid, hours: int) -> "HourlyLog":
        def each(of: Any, *kinds: type) -> list[Any]:
            return [np.zeros((hours, *([] if of is None else [len(of)])), kind) for kind in kinds]

        return HourlyLog(
            *each(microgrid.units, int, float, float, bool, int),
            *each(microgrid.buses, float, float, float, bool),
            *each(microgrid.routes, float, float, float, int),
            *each(microgrid.generators, float, int),
            *each(microgrid.stores, float, float),
            *each(microgrid.followed, float, float, float),
            *each(microgrid.outlets, float),
            *each(None, float, float, float, float, float, bool, bool),
        )

    def __getitem__(self, hours: slice | Flags) -> "HourlyLog":
        return HourlyLog(*(getattr(self, item.name)[hours] for item in fields(self)))

    def write_unit(self, row: int, u: int, schedule: Schedule, hour: int) -> None:
        at, setpoints, cause = (hour - schedule.start, u), schedule.setpoints, schedule.trips.get((hour, u))
        self.mode[row, u], self.tons_per_hour[row, u] = setpoints.mode[at], setpoints.tons_per_hour[at]
        self.power_mw[row, u], self.trip[row, u] = setpoints.power_mw[at], CAUSES.index(cause) + 1 if cause else 0

    def write_network(self, row: int, flows: Flows, grid: PowerFlow, service: Service) -> None:
        """`flows` has the one hour."""
        self.generation_mw[row], self.voltage_pu[row], self.import_mw[row] = (
            flows.generation_mw[0],
            flows.voltage_pu[0],
            flows.import_mw[0],
        )
        self.flow_mw[row], self.loss_mw[row], self.loading[row] = flows.flow_mw[0], flows.loss_mw[0], flows.loading[0]
        self.islanded[row], self.circuits[row], self.generators[row] = (
            grid.islanded,
            service.circuits,
            service.generators,
        )
        self.out[row] = np.logical_not(service.units)

    def write_holdings(self, row: int, schedule: Schedule, hour: int, holdings: Holdings) -> None:
        t, setpoints = hour - schedule.start, schedule.setpoints
        self.store_mw[row], self.stored_mwh[row] = setpoints.store_mw[t], holdings.stored_mwh
        self.stock_tons[row], self.delivered_tons[row] = (
            holdings.stocks[holdings.microgrid.followed],
            setpoints.delivered_tons[t],
        )
        self.purchased_tons[row], self.disposed_tons[row] = setpoints.purchased_tons[t], setpoints.disposed_tons[t]
        self.month_peak_mw[row], self.likely_peak[row] = (
            holdings.tally.month_peak_mw,
            schedule.peak_charge_per_mwh[t] > 0,
        )

    def write_forecast(self, rows: slice, schedule: Schedule) -> None:
        self.forecast_price_per_mwh[rows] = schedule.price_per_mwh
        self.forecast_available_mw[rows] = schedule.available_mw.sum(axis=1)

    def made_tons(self, microgrid: Microgrid) -> Floats:
        """The base tons of each of `Microgrid.products`."""
        made = np.zeros(len(microgrid.products))
        for u, (unit, names) in enumerate(zip(microgrid.units, microgrid.modes, strict=True)):
            for name, tons in zip(
                names, np.bincount(self.mode[:, u], self.tons_per_hour[:, u], len(names)), strict=True
            ):
                if tons:
                    made[microgrid.products.index((unit.site, unit.plant, name))] += tons
        return made


class MonthLog(TypedDict):
    """Shipments and shortfalls are rows of their key and their tons. The other lists follow `Microgrid.stocks`."""

    month: int
    delivered: list[list[Any]]
    purchased: list[list[Any]]
    shortfall: list[list[Any]]
    stocks: list[float]
    vented: list[float]
    disposed: list[float]


class Morning(TypedDict):
    """What a day began with: the state as its file has it, and the forecast by column."""

    hour: int
    state: dict[str, Any]
    forecast: dict[str, list[float]]


def month_log(microgrid: Microgrid, month: int, shipped: Shipments, hours: HourlyLog) -> MonthLog:
    """The month's end, together with what the followed stocks shipped in its `hours`."""
    delivered, purchased, disposed = dict(shipped.delivered), dict(shipped.purchased), shipped.disposed.copy()
    stocks = [microgrid.stocks[position] for position in microgrid.followed]
    for (f, consumer), tons in zip(microgrid.outlets, hours.delivered_tons.sum(axis=0).tolist(), strict=True):
        delivered[stocks[f][0], consumer, stocks[f][1], month] = tons
    for (site, chemical), tons in zip(stocks, hours.purchased_tons.sum(axis=0).tolist(), strict=True):
        if supplier := nearest_supplier(microgrid.case, site, chemical):
            purchased[site, supplier, chemical, month] = tons
    disposed[microgrid.followed] = hours.disposed_tons.sum(axis=0)
    return MonthLog(
        month=month,
        delivered=[[*key, tons] for key, tons in delivered.items()],
        purchased=[[*key, tons] for key, tons in purchased.items()],
        shortfall=[[*key, tons] for key, tons in shipped.shortfall.items()],
        stocks=shipped.stocks.tolist(),
        vented=shipped.vented.tolist(),
        disposed=disposed.tolist(),
    )


@dataclass
class Logbook:
    """`fallbacks` gives the reason for each day that had one. `resume` is the state at the last month's end."""

    hourly: HourlyLog
    mornings: list[Morning] = field(default_factory=list)
    months: list[MonthLog] = field(default_factory=list)
    fallbacks: dict[str, str] = field(default_factory=dict)
    resume: dict[str, Any] | None = None

    def save(self, path: Path, fingerprint: str) -> None:
        """Write so that a kill at any moment leaves the old checkpoint or the new one."""
        notes = {item.name: getattr(self, item.name) for item in fields(self)[1:]}
        text = json.dumps({"fingerprint": fingerprint, **notes}).encode()
        arrays: dict[str, Any] = {"notes": np.frombuffer(text, np.uint8), **asdict(self.hourly)}
        partial_path(path).unlink(missing_ok=True)
        with partial_path(path).open("xb") as file:
            np.savez(file, **arrays)
        move_into_place(partial_path(path), path)

    @staticmethod
    def load(path: Path, fingerprint: str) -> "Logbook | None":
        """The checkpoint at `path`, unless it is absent, damaged or from other inputs."""
        try:
            with path.open("rb") as file, np.load(file) as stored:
                hourly = dict(stored)
            notes = json.loads(hourly.pop("notes").tobytes())
            return Logbook(HourlyLog(**hourly), **notes) if notes.pop("fingerprint") == fingerprint else None
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            return None
