"""The kinds of asset in `case.yaml`: plants with their modes, generators, batteries, tanks and contracts. And loads."""

from typing import Annotated, ClassVar

from pydantic import BeforeValidator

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
    key,
    number_if_any,
)


class Mode(CaseSection):
    """One way to run a plant unit. A mode without a reaction is idle: it makes nothing."""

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
    start_cost: Amount | dict[str, Amount] | None = key(
        "Paid each time a unit enters the mode: a number, or a mapping by previous mode.", "money", default=None
    )
    base_kw: Amount = key("Drawn in every hour in the mode, on top of the rate's power.", "kW", default=0)
    cost_per_hour: Amount | None = key(
        "Paid for each unit and hour in the mode, such as the wear of a stack.", "money/h", default=None
    )
    after: Names | None = key("The modes from which this one may be entered. Without it, any.", default=None)

    def cost_after(self, previous: str) -> float:
        """What a unit pays to enter this mode from `previous`."""
        cost = self.start_cost
        return cost.get(previous, 0.0) if isinstance(cost, dict) else cost or 0.0

    def may_follow(self, previous: str) -> bool:
        return self.after is None or previous in self.after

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
        here = self.max_per_site.get(site) if isinstance(self.max_per_site, dict) else self.max_per_site
        return min((limit for limit in (here, self.available) if limit is not None), default=None)


class Plant(Asset):
    storage_tons: Amount | dict[str, Amount] | None = key(
        "A unit's storage for each chemical: a number, or a mapping by chemical. What is left out has no limit.",
        "t",
        default=None,
    )
    base_chemical: str = key("The chemical in whose tons rates and `kwh_per_ton` are given.")
    handling_kwh_per_ton: dict[str, Number] = key(
        "Further electricity for each ton of a chemical made or used. Negative where power is recovered.",
        "kWh/t",
        default_factory=dict,
    )
    modes: dict[Name, Mode] = key("The ways to run a unit, by name. One must be idle.")

    @property
    def idle_mode(self) -> str:
        """The first mode without a reaction, in which units begin. Every plant has one."""
        return next(name for name, mode in self.modes.items() if not mode.reaction)

    @property
    def tripped_mode(self) -> str:
        """Where a unit lands when it trips: the first idle mode that needs no power, if there is one."""
        unpowered = (name for name, mode in self.modes.items() if not mode.reaction and not mode.base_kw)
        return next(unpowered, self.idle_mode)

    @property
    def switches(self) -> list[tuple[str, str]]:
        """Each allowed change of mode, as (from, to)."""
        return [(a, b) for a in self.modes for b, mode in self.modes.items() if a != b and mode.may_follow(a)]

    @property
    def longest_stay(self) -> int:
        return max((self.modes[b].stay_after(a) for a, b in self.switches), default=1)

    @property
    def has_start_cost(self) -> bool:
        return any(self.modes[b].cost_after(a) for a, b in self.switches)

    @property
    def may_be_stuck(self) -> bool:
        """Whether a unit's rules could keep it drawing power or feed when there is none."""
        entered = [(self.modes[mode], previous) for previous, mode in self.switches]
        is_held = any(mode.stay_after(previous) > 1 for mode, previous in entered if mode.reaction or mode.base_kw)
        return is_held or any(m.after is not None or (m.base_kw and not m.reaction) for m in self.modes.values())

    def room_for(self, chemical: str) -> float | None:
        """One unit's storage for a chemical. None is unlimited."""
        return self.storage_tons.get(chemical) if isinstance(self.storage_tons, dict) else self.storage_tons


class Fuel(CaseSection):
    chemical: str = key("What it burns. It is bought from a supplier, or taken from the site's own stock.")
    tons_per_mwh: Positive = key("The fuel for each MWh generated.", "t/MWh")


class Generator(Asset):
    capacity_kw: Positive = key("One unit's output at a capacity factor of 1.", "kW")
    capacity_factors: FileName | None = key(
        "A table of `time` and a column for each site, from 0 to 1. A generator needs this or `fuel`.",
        "file",
        default=None,
    )
    forecasts: FileName | None = key(
        "A table like `capacity_factors`, of what was forecast the day before. `--forecast day-ahead` uses it.",
        "file",
        default=None,
    )
    fuel: Fuel | None = key("An engine or a fuel cell: it runs at any output up to its capacity.", default=None)
    cost_per_mwh: Amount | None = key(
        "Paid on each MWh generated. Curtailed power costs nothing.", "money/MWh", default=None
    )
    carbon_kg_per_mwh: Amount | None = key("The CO2 of each MWh generated.", "kg/MWh", default=None)


class Battery(Asset):
    power_kw: Positive = key("One unit's most charge or discharge, measured at the bus.", "kW")
    energy_kwh: Positive = key("What one unit holds.", "kWh")
    round_trip_efficiency: float = key("Its square root applies each way.", "fraction", default=1.0, gt=0, le=1)
    wear_per_mwh: Amount | None = key("A cost on each MWh discharged.", "money/MWh", default=None)


class Tank(Asset):
    chemical: str = key("What it holds.")
    tons: Positive = key("One unit's storage, added to that of the site's plants.", "t")
    kwh_per_ton: Amount | None = key("Power to put a ton in, such as a compressor's.", "kWh/t", default=None)
    tons_per_hour: Positive | None = key(
        "One unit's most filling and emptying together. Without it, no limit.", "t/h", default=None
    )

    @property
    def has_own_level(self) -> bool:
        """Whether it matters that a ton goes into this tank, and not into the site's other storage."""
        return self.kwh_per_ton is not None or self.tons_per_hour is not None


class Contract(CaseSection):
    """A power purchase agreement. It is counted in units like an asset, but nothing is built."""

    capacity_kw: Positive = key("One unit's output at a capacity factor of 1.", "kW")
    price_per_mwh: Number = key(
        "Paid on all of its output, for which the site receives the market's price. No index applies to it.",
        "money/MWh",
    )
    available: Count = key("The most units that are on offer.", "units")
    capacity_factors: FileName | None = key(
        "A table of `time` and one column of values, from 0 to 1. Without it, baseload.", "file", default=None
    )
    forecasts: FileName | None = key(
        "A table like `capacity_factors`, of what was forecast the day before.", "file", default=None
    )
    capital_cost: ClassVar[float] = 0.0
    fixed_cost_per_year: ClassVar[float] = 0.0
    lifetime_years: ClassVar[float] = 1.0

    def limit_at(self, site: str) -> int:
        return self.available


class Load(CaseSection):
    """Power that a site draws whatever its plants do."""

    kw: Annotated[Amount | FileName, BeforeValidator(number_if_any)] = key(
        "A number, or a table of `time` and `load_kw`.", "kW"
    )
    lost_per_mwh: Amount = key(
        "The cost of each MWh that is not served. The load is shed wherever that is cheaper.", "money/MWh"
    )
    site: str | None = key("Where it is. A case with several sites needs it.", default=None)
