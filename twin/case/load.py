"""Reading a case, and checking all of it before anything is solved."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, tzinfo
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from twin.case.case import ONE_PCC, ONE_SITE, Case, Demand, Location, Origin
from twin.case.design import Design
from twin.case.design_file import check_design, read_design
from twin.case.hourly.coverage import covered_years, missing_year
from twin.case.hourly.market_series import is_time_of_use, read_market_series
from twin.case.hourly.series import read_capacity_factors, read_contract_factors, read_load, read_prices
from twin.case.market_faults import market_faults
from twin.case.places import demand_of, one_site, read_demand, read_locations, unknown_demand
from twin.case.settings.assets import Generator
from twin.case.settings.fields import FileName, Years, Zone, number_if_any
from twin.case.settings.market import Market
from twin.case.settings.overrides import Overrides, apply_overrides
from twin.case.settings.rules import broken_rules
from twin.case.settings.schema import CaseSpec, Orders
from twin.case.store import read_origin
from twin.case.suspicions import suspicions
from twin.errors import InputError
from twin.inputs.faults import Faults, quoted, year_ranges
from twin.inputs.limits import SHORT_GAP_HOURS, ZONE_SHIFT_HOURS
from twin.inputs.yaml_file import Document, Keys, read_yaml
from twin.inputs.zones import parse_zone

PRICES, DAY_AHEAD = ("market", "prices"), ("market", "day_ahead_prices")
FACTOR_KEYS = ("capacity_factors", "forecasts")


def load_case(path: Path | str, overrides: Overrides = ()) -> Case:
    """Read and check a case: a folder holding `case.yaml`, or that file. An InputError lists all of its faults.

    `overrides` change values as `--set` does: `["interest_rate=0.05"]`, or `{"interest_rate": 0.05}`.
    """
    path = Path(path)
    if os.path.isdir(path):
        if not os.path.exists(path / "case.yaml") and os.path.exists(path / "case" / "case.yaml"):
            raise InputError(f"{path}: this is a run folder. Its case is in {path / 'case'}.")
        path /= "case.yaml"
    document = read_yaml(path, typed=False)
    if not isinstance(document.data, dict):
        raise InputError(f"{path}: this is not a case, which has keys such as `plants`. `twin init` writes an example.")
    origin = read_origin(path.parent)
    origin = replace(origin, folders=(Path(os.path.abspath(path.parent)), *origin.folders))
    return _Loader(document, overrides, origin, path.parent, None).load()


def with_overrides(case: Case, overrides: Overrides) -> Case:
    """A changed copy of `case`, checked again. A file is read only if its key changes, or it must give more."""
    document = Document("the case", case.spec.model_dump(mode="json"))
    return _Loader(document, overrides, case._origin, next(iter(case._origin.folders), Path()), case).load()


def _read_market_series(name: str, clock: tzinfo, path: Path, notices: list[str]) -> pd.Series:
    return read_market_series(path, name, clock, notices)


def _at_its_places(case: Case, name: str, table: Any) -> Any:
    return table.set_axis(list(case._places_of(name)), axis=1)


class _Loader:
    """Reads whatever the settings still lead to, so that one fault does not hide the others."""

    def __init__(self, written: Document, overrides: Overrides, origin: Origin, folder: Path, base: Case | None):
        self.faults = Faults()
        self.written, self.document = written, apply_overrides(written, overrides, self.faults)
        self.origin, self.folder, self.base = origin, folder, base
        zone = self.document.get(Zone, "timezone")
        self.clock = parse_zone(zone) if zone else None
        self.labels: dict[Keys, str] = {}
        self.notices: dict[Keys, tuple[str, ...]] = {}

    def load(self) -> Case:
        document, faults, base = self.document, self.faults, self.base
        spec = faults.attempt(document.validate, CaseSpec)
        locations, demand = self.places()
        faults.extend(broken_rules(document, locations))
        prices = self.prices(PRICES, base.prices if base else None)
        day_ahead = self.prices(DAY_AHEAD, base.day_ahead_prices if base else None)
        others = self.market_series()
        tables = self.profiles(locations)
        if not self.origin.stored:  # A stored run's case may be given other prices than those it was planned on.
            self.check_years({PRICES: prices, **others}, {k: t for k, t in tables.items() if k[-1] != "forecasts"})
        if faults or spec is None:
            raise faults.error()
        case = Case(spec, locations, demand, pd.Series() if prices is None else prices, {}, day_ahead)
        weather, forecasts = (
            {name: _at_its_places(case, name, tables[keys]) for name, keys in named.items()}
            for named in (spec.profile_keys, spec.forecast_keys)
        )
        case = replace(case, capacity_factors=weather, _forecasts=forecasts)
        case = replace(case, _market_series={keys[-1]: series for keys, series in others.items()})
        existing = self.existing(case)
        case = replace(case, existing=existing, _origin=replace(self.origin, labels=self.labels, notices=self.notices))
        faults.extend(market_faults(case, document))
        faults.refuse()
        filled = (text for texts in self.notices.values() for text in texts)
        return replace(case, notices=(*filled, *suspicions(case, document)))

    def places(self) -> tuple[Any, Any]:
        """The locations and the demand. Without a file of locations, the partners are whoever is named."""
        document, base = self.document, self.base
        if document.data.get("locations") is not None:
            held = base and base.locations
            locations = self.file(("locations",), lambda path, _: read_locations(path, self.faults), held)
            return locations, self.demand(locations)
        demand = self.demand(None)
        consumers = {key[0] for key in demand or ()}
        for name in sorted(consumers & {ONE_SITE, ONE_PCC}):
            self.faults.append(
                f"{document.where('demand')}: {quoted(name)} is the case's own {name}. Rename the consumer."
            )
        return one_site([*consumers, *document.names("suppliers")]), demand

    def existing(self, case: Case) -> Design:
        held = self.base.existing if self.base else None
        design = self.file(("existing",), lambda path, _: read_design(path, case), held)
        if held is not None and design is held:
            design = self.faults.attempt(check_design, held, case, self.labels["existing",])
        return design or Design()

    def market_series(self) -> dict[Keys, pd.Series]:
        market, found = self.document.get(Market, "market"), {}
        for keys, value in market.hourly_keys.items() if market else ():
            if isinstance(value, str):
                held = self.base._market_series.get(keys[-1]) if self.base else None
                read = partial(_read_market_series, keys[-1], self.clock or UTC)
                found["market", *keys] = self.series(("market", *keys), read, held)
        return found

    def file(self, keys: Keys, read: Callable[[Path, list[str]], Any], held: Any) -> Any:
        """The content of the file that `keys` name, or None. `held` is used in its place if the name is unchanged."""
        name = self.document.get(FileName, *keys)
        if name is None:
            return None
        is_unchanged = name == self.written.get(FileName, *keys)
        notices = list(self.origin.notices.get(keys, ())) if is_unchanged else []
        if is_unchanged and held is not None:
            self.labels[keys], content = self.origin.labels.get(keys, name), held
        else:
            path = self.locate(name, anywhere=not is_unchanged or self.base is not None)
            self.labels[keys] = str(path)
            known = len(self.faults)
            content = self.faults.attempt(read, path, notices)
            if not os.path.exists(path):
                self.faults[known:] = [f"{self.document.where(*keys)}: {fault}" for fault in self.faults[known:]]
        self.notices[keys] = tuple(dict.fromkeys(notices))
        return content

    def locate(self, name: str, *, anywhere: bool) -> Path:
        """Paths start at the case's folder; an override's also where a stored case came from, or the working folder."""
        folders = [self.folder, *self.origin.folders[1:], Path()] if anywhere else [self.folder]
        spellings = dict.fromkeys([name, name.replace("\\", "/"), os.path.expanduser(name.replace("\0", ""))])
        paths = [folder / spelling for folder in folders for spelling in spellings]
        return next((path for path in paths if os.path.exists(path)), paths[0])

    def demand(self, locations: Mapping[str, Location] | None) -> Any:
        chemicals = self.document.names("chemicals")
        if orders := self.document.get(Orders, "demand"):
            pairs = [(consumer, chemical) for consumer, wanted in orders.items() for chemical in wanted]
            where = [self.document.where("demand", *pair) for pair in pairs]
            consumers, wanted = ([pair[n] for pair in pairs] for n in (0, 1))
            self.faults.extend(unknown_demand(consumers, wanted, locations, chemicals, where.__getitem__))
            return demand_of(orders)
        if self.document.data.get("demand") == {}:
            return {}
        held: Demand | None = self.base.demand if self.base else None
        demand = self.file(("demand",), lambda path, _: read_demand(path, locations, chemicals), held)
        if held is not None and demand is held:
            consumers, wanted = [key[0] for key in held], [key[1] for key in held]
            self.faults.extend(
                unknown_demand(consumers, wanted, locations, chemicals, lambda _: self.labels["demand",])
            )
        return demand

    def series(self, keys: Keys, read: Callable[[Path, list[str]], Any], held: Any) -> Any:
        """As `file`. Times without an offset depend on the clock, so another clock means reading again."""
        is_same_clock = self.document.get(Zone, "timezone") == self.written.get(Zone, "timezone")
        return self.file(keys, read, held if is_same_clock else None) if self.clock else None

    def prices(self, keys: Keys, held: pd.Series | None) -> Any:
        return self.series(keys, lambda path, notices: read_prices(path, self.clock or UTC, notices), held)

    def profiles(self, locations: Mapping[str, Location] | None) -> dict[Keys, pd.DataFrame | None]:
        """The hourly tables of generators, contracts and loads, and of what was forecast, by their keys."""
        document, clock, found = self.document, self.clock or UTC, dict[Keys, pd.DataFrame | None]()
        sites = [site for site, place in (locations or {}).items() if place.role == "site"] or None
        for name, key in product(document.names("generators"), FACTOR_KEYS):
            generator = document.get(Generator, "generators", name)
            barred = [site for site in sites or () if generator and generator.limit_at(site) == 0]
            read = partial(read_capacity_factors, sites=sites, optional=barred, clock=clock)
            found |= self.profile(("generators", name, key), read, sites)
        for name, key in product(document.names("contracts"), FACTOR_KEYS):
            found |= self.profile(("contracts", name, key), partial(read_contract_factors, clock=clock))
        for name in document.names("loads"):
            if isinstance(number_if_any(document.get(str, "loads", name, "kw")), str):
                found |= self.profile(("loads", name, "kw"), partial(read_load, clock=clock))
        return found

    def profile(self, keys: Keys, read: Callable[..., Any], sites: list[str] | None = None) -> dict[Keys, Any]:
        """The table that `keys` name, if they name one. A table that is held must have the columns `sites`."""
        tables = (
            {} if not self.base else self.base._forecasts if keys[-1] == "forecasts" else self.base.capacity_factors
        )
        held = tables.get(str(keys[1]))
        held = None if held is None or (sites and list(held.columns) != sites) else held
        table = self.series(keys, lambda path, notices: read(path, notices=notices), held)
        return {keys: table} if self.document.get(FileName, *keys) else {}

    def check_years(self, traded: Mapping[Keys, pd.Series | None], weather: Mapping[Keys, pd.DataFrame | None]) -> None:
        """Each year to plan from must be whole in every series. If none is named, there must be one."""
        if self.clock is None:
            return
        found: dict[Keys, tuple[Any, int]] = {
            keys: (series, SHORT_GAP_HOURS)
            for keys, series in traded.items()
            if series is None or not is_time_of_use(series)
        }
        found |= {keys: (table, ZONE_SHIFT_HOURS) for keys, table in weather.items()}
        sources = [(series, self.labels[keys], slack) for keys, (series, slack) in found.items() if series is not None]
        whole = [set(covered_years(series, self.clock, slack)) for series, _, slack in sources]
        years = self.document.get(Years, "planning", "years") or ()
        if not years and whole and not set.intersection(*whole):
            held = "; ".join(f"{label} has {year_ranges(y)}" for (_, label, _), y in zip(sources, whole, strict=True))
            self.faults.append(f"{self.document.label}: no calendar year has all its prices and weather: {held}.")
            nearest = pd.concat([series.index.tz_convert(self.clock).year.to_series() for series, _, _ in sources])
            years = (int(nearest.mode().iloc[0]),)
        for (series, label, slack), covered in zip(sources, whole, strict=True):
            for year in sorted(set(years) - covered):
                self.faults.extend(missing_year(series, label, year, self.clock, slack))
