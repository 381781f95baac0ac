"""What happened, hour by hour, and the checkpoint that a replay resumes from."""

import json
import zipfile
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from twin.arrays import Hourly
from twin.inputs.files import move_into_place
from twin.operations.microgrid import Service
from twin.operations.power_flow import AcFlows, PowerFlow
from twin.operations.scheduling.schedule import Schedule
from twin.operations.scheduling.shipping import MonthLog
from twin.runs.folder import partial_path


class Morning(TypedDict):
    """What a day began with: the state as its file has it, and the forecast by column."""

    hour: int
    state: dict[str, Any]
    forecast: dict[str, list[float]]


@dataclass
class Logbook:
    """`hourly` has a row for each of so many `hours`: the setpoints, the power flow and the meters.

    `fallbacks` gives the reason for each day that had one. `resume` is the state at the last month's end.
    """

    hours: int
    hourly: Hourly = field(default_factory=Hourly)
    mornings: list[Morning] = field(default_factory=list)
    months: list[MonthLog] = field(default_factory=list)
    fallbacks: dict[str, str] = field(default_factory=dict)
    resume: dict[str, Any] | None = None

    def write(self, first: int, rows: Hourly) -> None:
        log = vars(self.hourly)
        for name, values in vars(rows).items():
            if name not in log:
                log[name] = np.zeros((self.hours, *values.shape[1:]), values.dtype)
            log[name][first : first + len(values)] = values

    def write_forecast(self, first: int, schedule: Schedule) -> None:
        prices, available = schedule.price_per_mwh, schedule.available_mw.sum(axis=1)
        self.write(first, Hourly(forecast_price_per_mwh=prices, forecast_available_mw=available))

    def write_schedule(self, first: int, schedule: Schedule, grid: PowerFlow, service: Service) -> None:
        """All its hours as they are planned. A later schedule, or what really happens, writes over them."""
        hours = np.ones((len(schedule.price_per_mwh), 1), int)
        network = Hourly(islanded=grid.islanded & (hours > 0), circuits=hours * np.array(service.circuits, int))
        assumed = Hourly(
            price_per_mwh=schedule.price_per_mwh,
            available_mw=schedule.available_mw,
            likely_peak=schedule.peak_charge_per_mwh > 0,
        )
        self.write(first, schedule.setpoints | schedule.marginal_values | network | assumed)
        self.write_flows(first, schedule.flows)

    def write_flows(self, first: int, flows: AcFlows) -> None:
        self.write(first, Hourly(**vars(flows)))

    def save(self, path: Path, fingerprint: str) -> None:
        """Write so that a kill at any moment leaves the old checkpoint or the new one."""
        notes = {item.name: getattr(self, item.name) for item in fields(self) if item.name != "hourly"}
        text = json.dumps({"fingerprint": fingerprint, **notes}).encode()
        partial_path(path).unlink(missing_ok=True)
        with partial_path(path).open("xb") as file:
            np.savez(file, notes=np.frombuffer(text, np.uint8), **vars(self.hourly))
        move_into_place(partial_path(path), path)

    @staticmethod
    def load(path: Path, fingerprint: str) -> "Logbook | None":
        """The checkpoint at `path`, unless it is absent, damaged or from other inputs."""
        try:
            with path.open("rb") as file, np.load(file) as stored:
                hourly = dict(stored)
            notes = json.loads(hourly.pop("notes").tobytes())
            return Logbook(hourly=Hourly(**hourly), **notes) if notes.pop("fingerprint") == fingerprint else None
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            return None
