"""The settings of an EDCheM.jl example: those in its tables, in our units, and those that its code holds."""

import fnmatch
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from twin.errors import InputError
from twin.inputs.faults import Faults, listing, quoted
from twin.inputs.yaml_file import Keys
from twin.tables.read import read_table
from twin.tables.table import fold

KG_PER_TON, MILES_PER_KM = 907, 0.621
"""These factors are rounded as EDCheM.jl rounds them."""

PCC, PLANT = "ru", "chlor-alkali"
MODES = {"SC": "standard-cathode", "OD": "oxygen-cathode", "Shut": "shutdown"}
GENERATORS = {"Solar panel": "solar", "Wind Turbine": "wind"}

# What the format keeps outside its tables, as in the paper's study.
MOLAR_MASSES = {"Cl2": 71, "H2": 2, "NaOH": 40, "NaCl": 58, "O2": 32, "Water": 18}
RAMP_TONS_PER_HOUR = 0.3
WIND_COST_SHARE = 1 / 3
DEFAULTS: dict[Keys, Any] = {
    ("name",): "West Texas chlor-alkali",
    ("currency",): "USD",
    ("timezone",): "UTC-06:00",
    ("interest_rate",): 0.03,
    ("shortfall_penalty",): 2,
    ("suppliers",): {"j1": ["O2"], **{name: ["NaCl", "Water", "O2"] for name in ("j2", "j4", "j7")}},
    ("plants", PLANT, "storage_tons"): 80_000,
    ("generators", "solar", "capacity_kw"): 1500,
    ("generators", "solar", "available"): 15,
    ("generators", "wind", "capacity_kw"): 100,
    ("generators", "wind", "available"): 150,
    ("grid", "voltage_limits_pu"): [0.95, 1.05],
    ("grid", "pcc_voltage_pu"): 1.0,
    ("market", "price_index"): {"2011": 1.285182, "2012": 1.259119, "2013": 1.241},
    ("planning", "days_per_month"): 5,
    ("planning", "clusters"): 5,
}


def find(folder: Path, pattern: str, *, is_folder: bool = False) -> Path:
    """The one table or folder whose name matches, in any letter case."""
    found = [
        path
        for path in sorted(folder.iterdir())
        if fnmatch.fnmatchcase(path.name.lower(), pattern.lower())
        and (path.is_dir() if is_folder else path.suffix.lower() in (".csv", ".xlsx", ".parquet"))
    ]
    if not found:
        raise InputError(f"{folder}: has nothing named {pattern}. Give the folder of an EDCheM.jl example.")
    if len(found) > 1:
        raise InputError(f"{folder}: has {listing(path.name for path in found)}. Keep only the one to import.")
    return found[0]


class _Facts:
    """A table with one number to a row, looked up by its kind and by what it is about."""

    def __init__(self, folder: Path, stem: str, second: str, value: str) -> None:
        table = read_table(find(folder, f"{stem}.*"), ("Data", second, value))
        unnamed = [n for n, name in enumerate(table.header) if not name]
        names = [table.text("Data"), table.text(second), *map(table.text, unnamed)]
        self.label = table.label
        self.rows: dict[Keys, float] = {}
        for row, number in enumerate(table.numbers(value, blank=True).tolist()):
            kind, *others = (column[row] for column in names)
            keys = (fold(kind), *filter(None, others))
            if not np.isclose(self.rows.setdefault(keys, number), number, equal_nan=True):
                raise InputError(
                    f"{table.where(row)}: {quoted(' '.join(keys))} stands above with another value. Keep one."
                )

    def get(self, kind: str, *names: str, default: float | None = None) -> float:
        value = self.rows.get((fold(kind), *names), default)
        if value is None or np.isnan(value):
            raise InputError(f"{self.label}: has no number for {quoted(' '.join((kind, *names)))}. Add that row.")
        return value

    def names(self, kind: str, position: int = 1) -> list[str]:
        """What the rows of one kind are about, each once."""
        found = [keys[position] for keys in self.rows if keys[0] == fold(kind) and len(keys) > position]
        if not found:
            raise InputError(f"{self.label}: has no row of {quoted(kind)}. Add it.")
        return list(dict.fromkeys(found))


def read_settings(folder: Path) -> tuple[dict[str, Any], list[Keys]]:
    """The content of `case.yaml`, and the keys in it that hold defaults."""
    faults = Faults()
    plant = faults.attempt(_Facts, folder, "plant", "Chemical", "Number")
    power = faults.attempt(_Facts, folder, "powergen", "Component", "Value")
    line = faults.attempt(_Facts, folder, "transmission", "Component", "Value")
    if plant is None or power is None or line is None:
        raise faults.error()
    data: dict[str, Any] = {
        "format_version": 1,
        "locations": "locations.csv",
        "demand": "demand.csv",
        "chemicals": {name: _chemical(plant, name) for name in plant.names("Chemical Cost")},
        "plants": {PLANT: _plant(plant)},
        "generators": {name: _generator(power, written, name) for written, name in GENERATORS.items()},
        "grid": _grid(line),
        "market": {"prices": "history/prices.csv"},
        "planning": {},
    }
    defaults = {**DEFAULTS, **dict(_dependent_defaults(data))}
    for keys, value in defaults.items():
        section = data
        for key in keys[:-1]:
            section = section[key]
        section[keys[-1]] = value
    return data, list(defaults)


def _dependent_defaults(data: dict[str, Any]) -> Iterator[tuple[Keys, float]]:
    for name in data["chemicals"]:
        if name in MOLAR_MASSES:
            yield ("chemicals", name, "molar_mass"), MOLAR_MASSES[name]
    for name, mode in data["plants"][PLANT]["modes"].items():
        if "reaction" in mode:
            yield ("plants", PLANT, "modes", name, "ramp_tons_per_hour"), RAMP_TONS_PER_HOUR
    for cost in ("capital_cost", "fixed_cost_per_year"):
        yield ("generators", "wind", cost), round(data["generators"]["wind"][cost] * WIND_COST_SHARE, 2)


def _rounded(value: float) -> float:
    """The value without the digits that converting its unit has added."""
    return float(f"{value:.8g}")


def _chemical(facts: _Facts, name: str) -> dict[str, float]:
    return {
        "price_per_ton": _rounded(facts.get("Chemical Cost", name) * KG_PER_TON),
        "transport_per_ton_km": _rounded(facts.get("Transportation", name) * MILES_PER_KM),
    }


def _costs(facts: _Facts, *name: str) -> dict[str, Any]:
    kinds = {"capital_cost": "OCC", "fixed_cost_per_year": "FOC", "lifetime_years": "tl"}
    return {key: facts.get(kind, *name) for key, kind in kinds.items()}


def _plant(facts: _Facts) -> dict[str, Any]:
    base, chemicals, written = facts.names("Base")[0], facts.names("alpha"), facts.names("alpha", 2)
    modes: dict[str, Any] = {}
    for mode in written:
        stays = {MODES.get(before, before): facts.get("theta", before, mode) for before in written if before != mode}
        entry: dict[str, Any] = {"min_stay_hours": max(stays.values()) if len(set(stays.values())) == 1 else stays}
        if reaction := {name: moles for name in chemicals if (moles := facts.get("alpha", name, mode, default=0))}:
            entry |= {
                "reaction": reaction,
                "min_tons_per_hour": facts.get("C_min", base, mode),
                "max_tons_per_hour": facts.get("C_max", base, mode),
                "kwh_per_ton": facts.get("f_lin", mode),
            }
        modes[MODES.get(mode, mode)] = entry
    handling = {name: kwh for name in chemicals if (kwh := facts.get("F", name, default=0))}
    return {**_costs(facts), "base_chemical": base, "handling_kwh_per_ton": handling, "modes": modes}


def _generator(facts: _Facts, written: str, name: str) -> dict[str, Any]:
    spelt = next((other for other in facts.names("OCC") if fold(other) == fold(written)), written)
    return {**_costs(facts, spelt), "capacity_factors": f"history/{name}.csv"}


def _grid(facts: _Facts) -> dict[str, Any]:
    """The section `grid`. The table gives costs per metre, and impedances per metre in per unit."""
    kind, *others = facts.names("Res")
    if others:
        raise InputError(f"{facts.label}: has the lines {listing([kind, *others])}, but a case has one. Keep one.")
    voltage_kv, base_kva = facts.get("V_base", kind), facts.get("S_base", kind)
    if not (0 < voltage_kv < 1e4 and base_kva > 0):
        raise InputError(f"{facts.label}: give V_base in kV and S_base in kVA, both above 0.")
    base_ohm = voltage_kv**2 * 1000 / base_kva
    line = {
        "resistance_ohm_per_km": _rounded(facts.get("Res", kind) * 1000 * base_ohm),
        "reactance_ohm_per_km": _rounded(facts.get("Ind", kind) * 1000 * base_ohm),
        "capacity_kw": facts.get("Fl_max", kind),
        "capital_cost_per_km": _rounded(facts.get("OCC", kind) * 1000),
        "fixed_cost_per_km_year": _rounded(facts.get("FOC", kind) * 1000),
        "lifetime_years": facts.get("tl", kind),
    }
    return {"voltage_kv": voltage_kv, "line": line}
