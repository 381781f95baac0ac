"""A replay's files as the audit reads them, and how it words a fault."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]
SAME_SPOT_KM = 1e-3


class Unreadable(Exception):
    """A table has the wrong rows, so that its rules cannot be checked."""


class Books:
    """`site` is the content of site.json. Hourly tables are read as arrays with a row for each of `time`."""

    def __init__(self, site: Mapping[str, Any], summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> None:
        self.site, self.case, self.summary, self.tables = site, site["case"], summary, tables
        zone = tables["grid"]["time"].dt.tz
        year = pd.date_range(f"{summary['year'] - 1}-12-30", f"{summary['year'] + 1}-01-03", freq="15min", tz="UTC")
        local = year.tz_convert(zone)
        self.year = local[local.year == summary["year"]][::4]
        dates = self.year.tz_localize(None).normalize()
        self.time = self.year[(dates >= summary["start"]) & (dates <= summary["end"])]
        self.month = self.time.month.to_numpy()
        self.pcc = next(name for name, place in site["locations"].items() if place["role"] == "pcc")
        self.units = [
            (f"{place}/{plant}/{number + 1}", place, plant)
            for place, plant, count in site["units"]
            if plant in self.case["plants"]
            for number in range(count)
        ]
        self.plants = list(dict.fromkeys(plant for _, _, plant in self.units))
        ends = [bus for row in site["circuits"] for bus in row[:2]]
        only = next(name for name, place in site["locations"].items() if place["role"] == "site")
        self.loads = [(load["site"] or only, name) for name, load in self.case.get("loads", {}).items()]
        places = dict.fromkeys([*(row[0] for row in (*site["units"], *self.loads)), *ends])
        self.sites = [bus for bus in places if bus != self.pcc]
        self.buses = [*self.sites, self.pcc]
        self.counts = {(place, name): count for place, name, count in site["units"]}
        self.batteries, self.contracts = self._built("batteries"), self._built("contracts")
        self.engines, self.vessels = (
            self._built("generators", "fuel"),
            self._built("tanks", "kwh_per_ton", "tons_per_hour"),
        )
        self.renewables = [key for key in self._built("generators") if key not in self.engines]
        self.tariff = self.case["market"].get("tariff")
        self.is_off_grid = all(self.case["grid"].get(key) == 0 for key in ("import_limit_kw", "export_limit_kw"))
        self.is_cyclic = self.case.get("year") == "cyclic"
        self.size_tons, self.size_mw = self._sizes()
        self._read: dict[str, dict[str, Array]] = {}

    def _built(self, section: str, *keys: str) -> list[tuple[str, str]]:
        """The design's assets of a section, or those of them that have any of these keys."""
        known = self.case.get(section, {})
        built = [(place, name) for place, name in self.counts if name in known]
        return [pair for pair in built if not keys or any(known[pair[1]].get(key) is not None for key in keys)]

    def capacity_mw(self, place: str, generator: str) -> Array:
        """The capacity of the units in service, by hour."""
        working = np.maximum(self.counts[place, generator] - self.lost("generator", f"{place}/{generator}"), 0)
        return np.asarray(working * self.case["generators"][generator]["capacity_kw"] / 1000)

    @cached_property
    def circuits(self) -> Array:
        """The circuits in service, by hour and route."""
        working = [np.maximum(count - self.lost("line", f"{a}/{b}"), 0) for a, b, count in self.site["circuits"]]
        return np.array(working, float).reshape(len(working), len(self.time)).T

    @cached_property
    def connected(self) -> Array:
        """Whether the grid is there in each hour."""
        return np.asarray((self.lost("grid", self.pcc) == 0) & (not self.is_off_grid))

    @cached_property
    def spots(self) -> Array:
        """For each of `buses`, the last one at its spot, which stands for all that are there."""
        return np.array(
            [max(n for n, other in enumerate(self.buses) if self.km(bus, other) < SAME_SPOT_KM) for bus in self.buses]
        )

    @cached_property
    def parts(self) -> Array:
        """By hour and bus, a number that is the same for all buses which working lines link."""
        parts = np.tile(self.spots, (len(self.time), 1))
        for working, route in zip(self.circuits.T > 0, self.site["circuits"], strict=True):
            first, second = (parts[:, [self.buses.index(bus)]] for bus in route[:2])
            parts = np.where(working[:, None] & (parts == second), first, parts)
        return parts

    def limit_mw(self, direction: str) -> float:
        """The connection's limit on "import" or on "export"."""
        return np.inf if (kw := self.case["grid"].get(f"{direction}_limit_kw")) is None else float(kw) / 1000

    def available_mw(self, place: str, renewable: str) -> Array:
        return np.asarray(self.capacity_mw(place, renewable) * self.hourly("weather")[f"{renewable}:{place}"])

    @cached_property
    def burnt(self) -> dict[tuple[str, str], Array]:
        """The tons of each site's fuels that are burnt in each hour."""
        found: dict[tuple[str, str], Array] = {}
        for e, (place, name) in enumerate(self.engines):
            stock = place, self.case["generators"][name]["fuel"]["chemical"]
            found[stock] = found.get(stock, 0) + self.hourly("engines")["fuel_tons"][:, e]
        return found

    def _sizes(self) -> tuple[float, float]:
        """The largest hourly output and power of one unit of anything. Tolerances are shares of them."""
        modes = [mode for plant in self.case["plants"].values() for mode in plant["modes"].values()]
        kilowatts = [mode["max_tons_per_hour"] * (mode["kwh_per_ton"] or 0) + mode.get("base_kw", 0) for mode in modes]
        kilowatts += [kw for mode in modes for _, kw in mode["power_curve"] or ()]
        kilowatts += [rules["capacity_kw"] for rules in self.case["generators"].values()]
        kilowatts += [rules["power_kw"] for rules in self.case.get("batteries", {}).values()]
        return max(mode["max_tons_per_hour"] for mode in modes), max(kilowatts) / 1000 or 1.0

    @cached_property
    def flows(self) -> dict[tuple[str, str], tuple[Array, Array]]:
        """The tons of each chemical that each site's units make, and use or burn, in each hour."""
        table = self.hourly("units")
        found: dict[tuple[str, str], tuple[Array, Array]] = {}
        for u, (_, place, plant) in enumerate(self.units):
            for mode in self.case["plants"][plant]["modes"]:
                rate = table["tons_per_hour"][:, u] * (table["mode"][:, u] == mode)
                for chemical, ratio in self.tons_per_base_ton(plant, mode).items():
                    sides = found.setdefault((place, chemical), (np.zeros(len(rate)), np.zeros(len(rate))))
                    sides[ratio < 0][:] += abs(ratio) * rate
        for stock, tons in self.burnt.items():
            found.setdefault(stock, (np.zeros(len(tons)), np.zeros(len(tons))))[1][:] += tons
        return found

    @cached_property
    def followed(self) -> list[tuple[str, str]]:
        """The products that their site uses, burns or puts in a vessel, or that are due by the hour or the day."""
        signs = {
            (place, chemical, ratio > 0)
            for _, place, plant in self.units
            for mode in self.case["plants"][plant]["modes"]
            for chemical, ratio in self.tons_per_base_ton(plant, mode).items()
        }
        signs |= {(place, self.case["generators"][name]["fuel"]["chemical"], False) for place, name in self.engines}
        signs |= {(place, self.case["tanks"][name]["chemical"], False) for place, name in self.vessels}
        return sorted(
            (place, chemical)
            for place, chemical, is_made in signs
            if is_made
            and (
                (place, chemical, False) in signs
                or self.case["chemicals"][chemical].get("delivery") in ("steady", "daily")
            )
        )

    def opening(self, key: str, place: str, name: str) -> float:
        """What one of the `stocks`, `batteries` or `tanks` holds before the first hour."""
        return float(self.summary["opening"][key][place][name]) if self.is_cyclic else 0.0

    def room(self, place: str, chemical: str) -> float:
        """The tons that the site's plants and tanks hold."""
        room = 0.0
        for (at, name), count in self.counts.items():
            plant, tank = self.case["plants"].get(name), self.case.get("tanks", {}).get(name)
            if at == place and plant and any(mode["reaction"].get(chemical) for mode in plant["modes"].values()):
                each = (
                    plant["storage_tons"].get(chemical)
                    if isinstance(plant["storage_tons"], dict)
                    else plant["storage_tons"]
                )
                room += np.inf if each is None else count * each
            elif at == place and tank and tank["chemical"] == chemical:
                room += count * tank["tons"]
        return room

    def hourly(self, name: str) -> dict[str, Array]:
        """Each column of an hourly table, with a column for each unit, site or route."""
        if name not in self._read:
            layouts: dict[str, tuple[list[str], Sequence[tuple[str, ...]]]] = {
                "units": (["unit", "site", "plant"], self.units),
                "buses": (["site"], [(site,) for site in self.sites]),
                "lines": (["from", "to"], [tuple(row[:2]) for row in self.site["circuits"]]),
                "batteries": (["site", "battery"], self.batteries),
                "contracts": (["contract"], [key[1:] for key in self.contracts]),
                "loads": (["site", "load"], self.loads),
                "engines": (["site", "generator"], self.engines),
                "tanks": (["site", "tank"], self.vessels),
                "stocks": (["site", "chemical"], self.followed),
            }
            self._read[name] = self._arrange(name, *layouts.get(name, ([], [()])))
        return self._read[name]

    def _arrange(self, name: str, labels: list[str], keys: Sequence[tuple[str, ...]]) -> dict[str, Array]:
        if (table := self.tables.get(name)) is None:
            raise Unreadable(f"{name}.parquet is missing.")
        row, column = self.time.get_indexer(pd.DatetimeIndex(table["time"])), np.zeros(len(table), int)
        if labels and keys:
            column = pd.MultiIndex.from_tuples(keys).get_indexer(pd.MultiIndex.from_frame(table[labels]))
        cell = np.where((row < 0) | (column < 0), -1, row * len(keys) + column)
        if not np.array_equal(np.sort(cell), np.arange(len(self.time) * len(keys))):
            raise Unreadable(
                f"{name}.parquet does not have exactly one row for each {' and '.join(['hour', *labels[:1]])}."
            )
        shape = (len(self.time), len(keys)) if labels else (len(self.time),)
        return {
            str(key): table[key].to_numpy()[np.argsort(cell)].reshape(shape)
            for key in table
            if key not in ("time", *labels)
        }

    def lost(self, kind: str, name: str) -> Array:
        """How many of an asset are out of service in each hour."""
        outages, lost = self.tables["outages"], np.zeros(len(self.time), int)
        for outage in outages[(outages["kind"] == kind) & (outages["name"] == name)].to_dict("records"):
            lost += outage["count"] * ((self.time >= outage["start"]) & (self.time < outage["end"]))
        return lost

    def km(self, a: str, b: str) -> float:
        """The angle between two places seen from the Earth's centre, times its radius."""
        points = []
        for place in (self.site["locations"][a], self.site["locations"][b]):
            north, east = math.radians(place["latitude"]), math.radians(place["longitude"])
            points.append([math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)])
        return 6371.0 * 2 * math.asin(math.dist(*points) / 2)

    def tons_per_base_ton(self, plant: str, mode: str) -> dict[str, float]:
        """Each chemical of a mode's reaction: positive if made, negative if used."""
        rules, chemicals = self.case["plants"][plant], self.case["chemicals"]
        reaction, base = rules["modes"][mode]["reaction"], rules["base_chemical"]
        return {
            name: moles * chemicals[name]["molar_mass"] / abs(reaction[base] * chemicals[base]["molar_mass"])
            for name, moles in reaction.items()
            if moles
        }

    def unless(self, holds: Array, subjects: Sequence[str], problem: str) -> Iterator[str]:
        """A fault for each subject (a column of `holds`) that breaks a rule in some hour. NaN breaks every rule."""
        for subject, column in zip(subjects, holds.reshape(len(self.time), len(subjects)).T, strict=True):
            if len(hours := np.flatnonzero(~column)):
                later = f", and in {len(hours) - 1:,} later hours" if len(hours) > 1 else ""
                yield f"{subject}: {problem} at {self.time[hours[0]]:%Y-%m-%d %H:%M}{later}."


def close(a: Array, b: Array | float, tolerance: float) -> Array:
    return np.asarray(np.abs(a - b) <= tolerance)
