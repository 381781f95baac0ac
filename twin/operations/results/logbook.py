"""What happened, hour by hour, and the checkpoint that a replay resumes from."""

import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.inputs.files import move_into_place
from twin.operations.microgrid import Microgrid, Service
from twin.operations.power_flow import Flows, PowerFlow
from twin.operations.scheduling.schedule import Schedule
from twin.operations.scheduling.shipping import Shipments
from twin.runs.folder import partial_path


@dataclass
class Logbook:
    """`hourly` has arrays with a row for each hour of the calendar. The rest is plain data.

    `mornings` has each day's opening state and forecast, and `months` each month's shipments. `fallbacks` gives the
    reason for each day that had one. `resume` is the state at the last month's end.
    """

    hourly: dict[str, NDArray[Any]]
    mornings: list[dict[str, Any]] = field(default_factory=list)
    months: list[dict[str, Any]] = field(default_factory=list)
    fallbacks: dict[str, str] = field(default_factory=dict)
    resume: dict[str, Any] | None = None

    @staticmethod
    def blank(microgrid: Microgrid, hours: int) -> "Logbook":
        units, buses, routes = len(microgrid.units), len(microgrid.buses), len(microgrid.routes)
        kinds: list[tuple[tuple[int, ...], type, str]] = [
            ((units,), int, "mode"),
            ((units,), float, "tons_per_hour power_mw"),
            ((units,), bool, "out tripped"),
            ((buses,), float, "available_mw generation_mw voltage_pu"),
            ((buses,), bool, "islanded"),
            ((routes,), float, "flow_mw loss_mw loading"),
            ((routes,), int, "circuits"),
            ((len(microgrid.generators),), float, "factors"),
            ((), float, "price_per_mwh import_mw forecast_price_per_mwh forecast_available_mw"),
            ((), bool, "redispatched"),
        ]
        return Logbook(
            {name: np.zeros((hours, *shape), kind) for shape, kind, names in kinds for name in names.split()}
        )

    def write(self, where: Any, **values: Any) -> None:
        for name, value in values.items():
            self.hourly[name][where] = value

    def write_network(self, hours: slice, flows: Flows, grid: PowerFlow, service: Service) -> None:
        measured = {name: values for name, values in vars(flows).items() if name in self.hourly}
        self.write(
            hours, **measured, islanded=grid.islanded, circuits=service.circuits, out=np.logical_not(service.units)
        )

    def write_forecast(self, hours: slice, schedule: Schedule) -> None:
        available = schedule.available_mw.sum(axis=1)
        self.write(hours, forecast_price_per_mwh=schedule.price_per_mwh, forecast_available_mw=available)

    def write_month(self, month: int, shipments: Shipments) -> None:
        amounts = {
            name: [[*key, tons] for key, tons in value.items()] if isinstance(value, Mapping) else value.tolist()
            for name, value in vars(shipments).items()
        }
        self.months.append({"month": month, **amounts})

    def save(self, path: Path, fingerprint: str) -> None:
        """Write so that a kill at any moment leaves the old checkpoint or the new one."""
        notes = {name: value for name, value in vars(self).items() if name != "hourly"}
        text = json.dumps({"fingerprint": fingerprint, **notes}).encode()
        arrays: dict[str, Any] = {"notes": np.frombuffer(text, np.uint8), **self.hourly}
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
            return Logbook(hourly, **notes) if notes.pop("fingerprint") == fingerprint else None
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            return None
