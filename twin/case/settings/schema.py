"""The typed, frozen contents of `case.yaml`. Rules that tie values together are in `rules.py`."""

from typing import Annotated

from pydantic import AfterValidator

from twin.case.settings.fields import (
    Amount,
    CaseSection,
    Count,
    FileName,
    Hours,
    Lifetime,
    Name,
    Names,
    Number,
    Point,
    Positive,
    Reaction,
    Year,
    Years,
    Zone,
    key,
)
from twin.case.settings.finance import FinanceTerms
from twin.inputs import limits

FORMAT_VERSION = 1


def _known_version(version: int) -> int:
    if version > FORMAT_VERSION:
        raise ValueError(f"version {version} comes from a later twin. Upgrade twin to open it")
    return version


def _fraction(rate: float) -> float:
    if rate >= 1:
        raise ValueError(f"{rate:g} means {rate:.0%} a year. Give a fraction, such as {rate / 100:g}")
    return rate


class Chemical(CaseSection):
    molar_mass: Positive = key("Turns a reaction's moles into tons.", "g/mol")
    price_per_ton: Amount = key("What consumers pay for it, or what suppliers ask.", "money/t")
    transport_per_ton_km: Amount = key("Carriage between a site and a partner.", "money/(t km)", default=0)


class Mode(CaseSection):
    """One way to run a plant unit. A mode without a reaction is idle: it makes nothing and draws no power."""

    reaction: Reaction = key(
        "Moles of each chemical: negative for inputs, positive for products. An idle mode has none.",
        "mol",
        default_factory=dict,
    )
    min_tons_per_hour: Amount = key("A unit's lowest rate of the base chemical.", "t/h", default=0)
    max_tons_per_hour: Amount = key("A unit's highest rate. A mode with a reaction needs it.", "t/h", default=0)
    ramp_tons_per_hour: Amount | None = key(
        "The most that the rate may change from one hour to the next within the mode. Without it, any change.",
        "t/h",
        default=None,
    )
    kwh_per_ton: Amount | None = key(
        "Electricity for a ton of the base chemical. A mode with a reaction needs this or `power_curve`.",
        "kWh/t",
        default=None,
    )
    power_curve: tuple[Point, ...] | None = key(
        "A unit's power as points `[tons_per_hour, kw]`, with rising rates that cover its lowest to its highest.",
        "t/h, kW",
        default=None,
    )
    min_stay_hours: Hours | dict[str, Hours] = key(
        "How long a unit stays after entering the mode: a number, or a mapping by previous mode.", "h", default=1
    )

    def stay_after(self, previous: str) -> int:
        """Hours that a unit must stay in this mode after entering it from `previous`; at least 1."""
        stay = self.min_stay_hours
        return max(1, stay if isinstance(stay, int) else stay.get(previous, 1))


class Asset(CaseSection):
    capital_cost: Amount = key("The cost of building one unit.", "money")
    fixed_cost_per_year: Amount = key("The cost of keeping one unit, whether it runs or not.", "money/year", default=0)
    lifetime_years: Lifetime = key("The time over which the capital cost is spread.", "years")
    available: Count | None = key("The most units at all sites together. Without it, no limit.", "units", default=None)
    max_per_site: Count | dict[str, Count] | None = key(
        "The most units at one site: a number, or a mapping by site. A site that is left out has no limit.",
        "units",
        default=None,
    )

    def limit_at(self, site: str) -> int | None:
        """The most units that `site` may hold, or None without a limit. A site not in the mapping has no own limit."""
        own = self.max_per_site.get(site) if isinstance(self.max_per_site, dict) else self.max_per_site
        return min((limit for limit in (own, self.available) if limit is not None), default=None)


class Plant(Asset):
    storage_tons: Amount | None = key("Storage for each chemical, per unit. Without it, no limit.", "t", default=None)
    base_chemical: str = key("The chemical in whose tons rates and `kwh_per_ton` are given.")
    handling_kwh_per_ton: dict[str, Number] = key(
        "Further electricity for each ton of a chemical made or used. Negative where power is recovered.",
        "kWh/t",
        default_factory=dict,
    )
    modes: dict[Name, Mode] = key("The ways to run a unit, by name. One must be idle.")

    @property
    def idle_mode(self) -> str:
        """The first mode without a reaction. Every plant has one."""
        return next(name for name, mode in self.modes.items() if not mode.reaction)


class Generator(Asset):
    capacity_kw: Positive = key("One unit's output at a capacity factor of 1.", "kW")
    capacity_factors: FileName = key("A table of `time` and a column for each site, from 0 to 1.", "file")


class Line(CaseSection):
    resistance_ohm_per_km: Positive = key("Sets losses and voltage drops.", "ohm/km")
    reactance_ohm_per_km: Amount = key("Enters the AC power flow.", "ohm/km", default=0)
    capacity_kw: Positive = key("The most that one circuit carries.", "kW")
    capital_cost_per_km: Amount = key("The cost of building one circuit.", "money/km")
    fixed_cost_per_km_year: Amount = key("The cost of keeping one circuit.", "money/(km year)", default=0)
    lifetime_years: Lifetime = key("The time over which the capital cost is spread.", "years")


class Grid(CaseSection):
    voltage_kv: Positive = key("The microgrid's nominal voltage, line to line.", "kV")
    voltage_limits_pu: tuple[Positive, Positive] = key(
        "The lowest and the highest voltage at any site.", "per unit", default=(0.95, 1.05)
    )
    pcc_voltage_pu: Positive = key("The voltage at the coupling point, inside the limits.", "per unit", default=1.0)
    line: Line = key("One circuit. A route may carry any whole number of them in parallel.")


class Market(CaseSection):
    prices: FileName = key("A table of `time` and `price_per_mwh`, at which power is bought and sold.", "file")
    day_ahead_prices: FileName | None = key("A table like `prices`, for the day-ahead forecast.", "file", default=None)
    price_index: dict[Year, Positive] = key(
        "A factor on each year's prices, such as inflation. A year that is left out counts as 1.", default_factory=dict
    )


class Planning(CaseSection):
    years: Years = key("The years that a plan is made from. Without any, all with prices and weather.", default=())
    days_per_month: int = key("Representative days for each month.", "days", default=5, ge=1, le=31)
    clusters: int = key("Groups of sites in the planner's first step.", default=5, ge=1, le=limits.SITES)


class CaseSpec(CaseSection):
    """A case for twin: sites, plants, generators, lines, demand and hourly history."""

    format_version: Annotated[int, AfterValidator(_known_version)] = key(
        "The version of this format.", default=FORMAT_VERSION, ge=1
    )
    name: str = key("What results call the case.")
    synthetic: bool = key("Whether the history is made up. Results then say so.", default=False)
    currency: Name = key("The label of all money, in the price files too. Nothing is converted.", default="USD")
    timezone: Zone = key("The clock on which days and months are cut, such as `America/Chicago` or `UTC-06:00`.")
    interest_rate: Annotated[Amount, AfterValidator(_fraction)] = key("Turns capital into a yearly cost.", "fraction")
    shortfall_penalty: Amount = key("What an undelivered ton costs on top of the lost sale.", "times its price")
    locations: FileName = key("A table of `name`, `role`, `latitude` and `longitude`.", "file")
    demand: FileName = key("A table of `consumer`, `chemical`, `month` and `tons`.", "file")
    suppliers: dict[str, Names] = key("The chemicals that each partner sells.", default_factory=dict)
    chemicals: dict[Name, Chemical] = key("Every input and product, by name.")
    plants: dict[Name, Plant] = key("The types of plant that may be built, by name.")
    generators: dict[Name, Generator] = key("The types of generator that may be built, by name.", default_factory=dict)
    grid: Grid = key("The microgrid.")
    market: Market = key("The power market at the coupling point.")
    planning: Planning = key("How plans are made.", default=Planning())
    finance: FinanceTerms = key("Tax, inflation and debt, for `twin finance`.", default=FinanceTerms())

    @property
    def assets(self) -> dict[str, Asset]:
        """Plants, then generators. No name is both."""
        return {**self.plants, **self.generators}

    @property
    def file_keys(self) -> dict[tuple[str, ...], str]:
        """The name of each file that the case refers to, by its keys in `case.yaml`."""
        names: dict[tuple[str, ...], str | None] = {
            ("locations",): self.locations,
            ("demand",): self.demand,
            ("market", "prices"): self.market.prices,
            ("market", "day_ahead_prices"): self.market.day_ahead_prices,
            **{("generators", name, "capacity_factors"): g.capacity_factors for name, g in self.generators.items()},
        }
        return {keys: name for keys, name in names.items() if name is not None}
