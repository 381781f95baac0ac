"""What replay and dispatch folders share: their tables, and a description of the site that lets them stand alone."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from twin.case.case import Case, Location
from twin.case.design import Design
from twin.case.settings.schema import CaseSpec
from twin.errors import InputError
from twin.runs.folder import RunFolder, write_json

SITE_FILE = "site.json"
LATER_TABLES = {
    "batteries": ["time", "site", "battery", "charge_mw", "discharge_mw", "stored_mwh"],
    "stocks": ["time", "site", "chemical", "tons", "delivered_tons", "disposed_tons", "purchased_tons"],
    "bill": ["month", "energy", "fees", "peaks", "coincident", "imported_mwh", "exported_mwh", "peak_mw", "peak_time"],
}
"""The first release wrote none of these, and no `flows` in its summaries. Its runs give them without rows."""
OPTIONAL_TABLES = {
    "contracts": ["time", "contract", "output_mw", "settled"],
    "loads": ["time", "site", "load", "served_mw", "lost_mw"],
    "engines": ["time", "site", "generator", "output_mw", "fuel_tons"],
    "tanks": ["time", "site", "tank", "filled_tons", "emptied_tons", "tons", "power_mw"],
}
"""Only a run that has any such thing writes these. Other runs give them without rows."""
WHY_TABLES = {
    "marginal_values": ["time", "kind", "site", "name", "value"],
    "break_even": ["time", "site", "plant", "value_per_mwh", "break_even_per_mwh"],
    "reasons": ["time", "kind", "subject", "cause", "message"],
}
"""A run has these if its summary says `has_reasons`. Those of earlier releases give them without rows."""


@dataclass(frozen=True, eq=False)
class OperatedRun:
    """A finished run of a design. Its case and tables are read from `path` when they are asked for."""

    path: Path
    summary: Mapping[str, Any] = field(repr=False)
    _tables: ClassVar[tuple[str, ...]] = ()

    @property
    def case(self) -> Case:
        """The case as it was run, without its hourly history."""
        return self._site[0]

    @property
    def design(self) -> Design:
        return self._site[1]

    def table(self, name: str) -> pd.DataFrame:
        """The table in `<name>.parquet`."""
        if name not in self._tables:
            raise InputError(f"A {self.summary['kind']} has no table {name!r}. Choose from {', '.join(self._tables)}.")
        path = self.path / f"{name}.parquet"
        if name in LATER_TABLES and "flows" not in self.summary and not path.exists():
            return pd.DataFrame(columns=LATER_TABLES[name])
        if name in WHY_TABLES and not self.summary.get("has_reasons"):
            return pd.DataFrame(columns=WHY_TABLES[name])
        if name in OPTIONAL_TABLES and not self._has_any(name):
            return pd.DataFrame(columns=OPTIONAL_TABLES[name])
        try:
            return pd.read_parquet(path)
        except (OSError, ValueError) as error:
            raise self._damaged(path) from error

    def _has_any(self, table: str) -> bool:
        spec, built = self.case.spec, {name for _, name in self.design.units}
        engines = {name for name, generator in spec.generators.items() if generator.fuel}
        vessels = {name for name, tank in spec.tanks.items() if tank.has_own_level}
        of_kind = {"contracts": spec.contracts.keys() & built, "engines": engines & built, "tanks": vessels & built}
        return bool(of_kind.get(table, spec.loads))

    def _is_whole(self) -> bool:
        """Whether the run's files are all there. Raises InputError if one cannot be read."""
        return all(part is not None for part in (self._site, *map(self.table, self._tables)))

    @cached_property
    def _site(self) -> tuple[Case, Design]:
        try:
            data = json.loads((self.path / SITE_FILE).read_text(encoding="utf-8"))
            locations = {name: Location(**place) for name, place in data["locations"].items()}
            demand = {tuple(row[:-1]): row[-1] for row in data["demand"]}
            case = Case(
                CaseSpec.model_validate(data["case"]), locations, demand, existing=_design(data.get("existing", {}))
            )
            return case, _design(data)
        except (OSError, ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
            raise self._damaged(self.path / SITE_FILE) from error

    def _damaged(self, path: Path) -> InputError:
        return InputError(f"{path}: missing or damaged. Run `twin {self.summary['kind']}` again.")


def site_as_data(case: Case, design: Design) -> dict[str, Any]:
    """The contents of `site.json`."""
    return {
        "case": case.spec.model_dump(mode="json"),
        "locations": {name: vars(place) for name, place in case.locations.items()},
        "demand": [[consumer, name, int(month), float(tons)] for (consumer, name, month), tons in case.demand.items()],
        **_design_as_data(design),
        "existing": _design_as_data(case.existing),
    }


def _design(data: Mapping[str, Any]) -> Design:
    return Design(*({(a, b): count for a, b, count in data[key]} for key in ("units", "circuits") if data))


def _design_as_data(design: Design) -> dict[str, Any]:
    return {
        "units": [[*key, int(count)] for key, count in design.units.items()],
        "circuits": [[*route, int(count)] for route, count in design.circuits.items()],
    }


def save_tables(folder: RunFolder, case: Case, design: Design, tables: Mapping[str, pd.DataFrame]) -> None:
    write_json(folder.file(SITE_FILE), site_as_data(case, design))
    for name, table in tables.items():
        table.to_parquet(folder.file(f"{name}.parquet"), index=False, compression="zstd")
