"""The plan folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from twin.case.case import Case
from twin.case.days_file import read_days, write_days
from twin.case.design import Design
from twin.case.design_file import read_design, write_design
from twin.case.hourly.history import complete_years
from twin.case.hourly.typical_terms import with_terms
from twin.case.load import load_case
from twin.case.periods import Periods
from twin.case.store import save_case
from twin.errors import InputError
from twin.runs.folder import RunFolder, read_summary

TABLES = ("modes", "buses", "lines", "grid", "shipments", "shortfalls", "inventory", "accounts")


@dataclass(frozen=True, eq=False)
class Plan:
    """A finished plan. Its case and tables are read from `path` on first use."""

    path: Path
    summary: Mapping[str, Any] = field(repr=False)
    _overrides: Sequence[str] | Mapping[str, Any] = field(default=(), repr=False)

    @property
    def profit(self) -> float:
        """The estimate of the yearly profit."""
        return float(self.summary["profit"])

    @property
    def breakdown(self) -> dict[str, float]:
        return dict(self.summary["breakdown"])

    @property
    def upper_bound(self) -> float:
        return float(self.summary["upper_bound"])

    @property
    def _valued_on(self) -> str:
        return str(self.summary.get("valued_on", "days"))

    @property
    def _is_sized_on_hours(self) -> bool:
        """Whether its hindsight takes the hours in order. A refined plan's is that of the plan that it came from."""
        return bool(self.summary.get("refinement", {}).get("sized_on", self._valued_on) == "hours")

    @cached_property
    def case(self) -> Case:
        return load_case(self.path / "case", self._overrides)

    @cached_property
    def _case_as_planned(self) -> Case:
        return load_case(self.path / "case") if self._overrides else self.case

    @cached_property
    def design(self) -> Design:
        return read_design(self.path / "design.yaml", self.case)

    @cached_property
    def _days(self) -> Periods:
        return with_terms(self.case, read_days(self.path / "days.csv", self.case))

    def _usual_years(self, case: Case) -> list[int]:
        """The years of `case` that the plan's days stand for."""
        complete = complete_years(case)
        named = self.summary.get("planning_years") or case.spec.planning.years
        return [year for year in named if year in complete] or list(complete)

    def table(self, name: str) -> pd.DataFrame:
        """By hour of the representative days: modes, buses, lines, grid.

        By month, of whatever the plan is valued on: shipments, shortfalls, inventory, accounts.
        """
        if name not in TABLES:
            raise InputError(f"A plan has no table {name!r}. Choose from {', '.join(TABLES)}.")
        path = self.path / f"{name}.parquet"
        try:
            return pd.read_parquet(path)
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: missing or damaged. Run `twin plan` again.") from error

    def _standing_costs(self) -> dict[str, float]:
        """Each asset's part of the `fixed_operating` and `capital` accounts together. The rest is the lines'."""
        from twin.model.money import standing_costs

        def only(design: Design, asset: str) -> Design:
            return Design({key: count for key, count in design.units.items() if key[1] == asset})

        cases = {name: replace(self.case, existing=only(self.case.existing, name)) for _, name in self.design.units}
        return {name: sum(standing_costs(cases[name], only(self.design, name).units, {}).values()) for name in cases}

    def _is_whole(self) -> bool:
        """Whether the plan's files are all there. Raises InputError if one cannot be read."""
        return all(part is not None for part in (self.design, self._days, *map(self.table, TABLES)))


def load_plan(folder: Path | str, overrides: Sequence[str] | Mapping[str, Any] = ()) -> Plan:
    """Open a plan folder. `overrides` change its case, as `--set` does."""
    return Plan(Path(folder), read_summary(Path(folder), "plan"), overrides)


def addition_summary(existing: Design, design: Design, profit: float, alone: Mapping[str, Any]) -> dict[str, Any]:
    """The summary's keys for an existing site that earns `alone`, and for what a design with this `profit` adds."""
    added = design._beyond(existing).units
    return {
        "existing": {key: alone[key] for key in ("profit", "breakdown", "flows")},
        "addition": {
            "profit": profit - alone["profit"],
            "units": [{"site": site, "asset": asset, "count": n} for (site, asset), n in added.items()],
        },
    }


def save_plan(
    folder: RunFolder,
    case: Case,
    design: Design,
    days: Periods,
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
    keep: Sequence[str] = (),
) -> Plan:
    folder.clear(keep)
    save_case(case, lambda name: folder.file(f"case/{name}"))
    write_design(design, folder.file("design.yaml"))
    write_days(days, folder.file("days.csv"))
    for name in TABLES:
        tables[name].to_parquet(folder.file(f"{name}.parquet"), index=False)
    return Plan(folder.path, folder.finish(summary))
