"""The typed, frozen contents of `case.yaml`. Rules that tie values together are in `rules.py`."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, model_validator

from twin.case.settings.assets import Asset, Battery, Contract, Generator, Load, Plant, Tank
from twin.case.settings.fields import (
    Amount,
    AmountByMonth,
    CaseSection,
    FileName,
    Lifetime,
    Name,
    Names,
    Number,
    Positive,
    Years,
    Zone,
    key,
)
from twin.case.settings.finance import FinanceTerms
from twin.case.settings.market import Market
from twin.inputs import limits

FORMAT_VERSION = 1
ASSET_SECTIONS = ("plants", "generators", "batteries", "tanks", "contracts")


def _known_version(version: int) -> int:
    if version > FORMAT_VERSION:
        raise ValueError(f"version {version} comes from a later twin. Upgrade twin to open it")
    return version


def _fraction(rate: float) -> float:
    if rate >= 1:
        raise ValueError(f"{rate:g} means {rate:.0%} a year. Give a fraction, such as {rate / 100:g}")
    return rate


class Clean(CaseSection):
    premium_per_ton: Amount = key("Paid on each clean ton.", "money/t")
    matching: Literal["hour", "month", "year"] = key("The period within which exports make up for imports.")
    exempt_below_price: Number | None = key(
        "Imports at or below this price count as matched. It is the day-ahead price, if the case has one, "
        "before `price_index`.",
        "money/MWh",
        default=None,
    )
    exempt_up_to_output: bool = key(
        "Exempt imports count as matched only up to the year's own or contracted output that is not otherwise matched.",
        default=False,
    )
    min_share: float = key(
        "The year's premium is lost unless this share of its tons is clean.", "fraction", default=0, ge=0, le=1
    )
    on_all_tons: bool = key("Once the year reaches `min_share`, every ton earns the premium.", default=False)

    @model_validator(mode="after")
    def _has_a_share_to_reach(self) -> "Clean":
        if self.on_all_tons and not self.min_share:
            raise ValueError("on_all_tons would pay every ton whatever its power. Give the min_share that earns it")
        return self


class Chemical(CaseSection):
    molar_mass: Positive = key("Turns a reaction's moles into tons.", "g/mol")
    price_per_ton: Number = key(
        "What consumers pay for it, or what suppliers ask. Negative for an input that is paid to be taken.", "money/t"
    )
    transport_per_ton_km: Amount = key("Carriage between a site and a partner.", "money/(t km)", default=0)
    disposal_per_ton: Amount | None = key(
        "A surplus may be vented or dumped at this cost, 0 included. Without it, none may.", "money/t", default=None
    )
    delivery: Literal["monthly", "steady", "daily", "yearly"] = key(
        "`monthly`; `steady` or `daily`: due in equal parts every hour or day, and what is missed stays short; or "
        "`yearly`: the year's total at any time.",
        default="monthly",
    )
    spot_per_ton: AmountByMonth | None = key(
        "Any tons may be sold at the site's gate at this price: a number, or a list of twelve.", "money/t", default=None
    )
    clean: Clean | None = key("A premium for tons made from the site's own power.", default=None)

    @property
    def spot_by_month(self) -> tuple[float, ...]:
        """Twelve prices, or none without spot sales."""
        spot = self.spot_per_ton
        return () if spot is None else spot if isinstance(spot, tuple) else (spot,) * 12


class Order(CaseSection):
    """One consumer's demand for one chemical."""

    tons_per_month: AmountByMonth | None = key("A number, or a list of twelve.", "t", default=None)
    tons_per_year: Amount | None = key("Shared among the months by their days.", "t", default=None)

    @model_validator(mode="after")
    def _has_one_amount(self) -> "Order":
        if (self.tons_per_month is None) == (self.tons_per_year is None):
            raise ValueError("give either tons_per_month or tons_per_year")
        return self


Orders = dict[Name, dict[str, Order]]


class Line(CaseSection):
    resistance_ohm_per_km: Positive = key("Sets losses and voltage drops.", "ohm/km")
    reactance_ohm_per_km: Amount = key("Enters the AC power flow.", "ohm/km", default=0)
    capacity_kw: Positive = key("The most that one circuit carries.", "kW")
    capital_cost_per_km: Amount = key("The cost of building one circuit.", "money/km")
    fixed_cost_per_km_year: Amount = key("The cost of keeping one circuit.", "money/(km year)", default=0)
    lifetime_years: Lifetime = key("The time over which the capital cost is spread.", "years")


class Grid(CaseSection):
    import_limit_kw: Amount | None = key(
        "The most that may be imported in any hour. Without it, no limit.", "kW", default=None
    )
    export_limit_kw: Amount | None = key(
        "The same for exports. With both at 0, the case is off-grid.", "kW", default=None
    )
    voltage_kv: Positive | None = key(
        "The nominal voltage, line to line. Sites away from the coupling point need it.", "kV", default=None
    )
    voltage_limits_pu: tuple[Positive, Positive] = key(
        "The lowest and the highest voltage at any site.", "per unit", default=(0.95, 1.05)
    )
    pcc_voltage_pu: Positive = key("The voltage at the coupling point, inside the limits.", "per unit", default=1.0)
    line: Line | None = key(
        "One circuit. A route may carry any number in parallel. Sites away from the coupling point need it.",
        default=None,
    )

    @property
    def is_off_grid(self) -> bool:
        return self.import_limit_kw == 0 and self.export_limit_kw == 0

    @property
    def limits_mw(self) -> tuple[float, float]:
        """The range of the import, which is negative for an export."""
        out, into = (math.inf if kw is None else kw / 1000 for kw in (self.export_limit_kw, self.import_limit_kw))
        return -out + 0.0, into

    @property
    def circuit(self) -> Line:
        """`line`, which every case with a route has."""
        assert self.line is not None
        return self.line

    @property
    def ohm_per_unit(self) -> float:
        """The impedance that counts as 1 on a base of 1 MW."""
        assert self.voltage_kv is not None
        return self.voltage_kv**2


class Planning(CaseSection):
    years: Years = key("The years that a plan is made from. Without any, all with prices and weather.", default=())
    days_per_month: int = key("Representative days for each month.", "days", default=5, ge=1, le=31)
    clusters: int = key("Groups of sites in the planner's first step.", default=5, ge=1, le=limits.SITES)
    max_capital: Amount | None = key(
        "The most that a plan may invest, lines included. What stands already is not counted.", "money", default=None
    )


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
    year: Literal["from-rest", "cyclic"] = key(
        "`from-rest`: a year starts with empty stores and idle units. `cyclic`: it ends as it began.",
        default="from-rest",
    )
    locations: FileName | None = key(
        "A table of `name`, `role`, `latitude` and `longitude`. Without it there is one site, called `site`.",
        "file",
        default=None,
    )
    demand: FileName | Orders = key(
        "A table of `consumer`, `chemical`, `month` and `tons`, or a mapping by consumer and chemical.", "file"
    )
    suppliers: dict[str, Names] = key("The chemicals that each partner sells.", default_factory=dict)
    chemicals: dict[Name, Chemical] = key("Every input and product, by name.")
    plants: dict[Name, Plant] = key("The types of plant that may be built, by name.")
    generators: dict[Name, Generator] = key("The types of generator that may be built, by name.", default_factory=dict)
    batteries: dict[Name, Battery] = key("The types of battery that may be built, by name.", default_factory=dict)
    tanks: dict[Name, Tank] = key("The types of tank that may be built, by name.", default_factory=dict)
    contracts: dict[Name, Contract] = key("The power purchase agreements on offer, by name.", default_factory=dict)
    loads: dict[Name, Load] = key("What the sites draw beside their plants, by name.", default_factory=dict)
    existing: FileName | None = key(
        "A design file of what stands already. It bears no capital cost, and a plan only adds to it.",
        "file",
        default=None,
    )
    grid: Grid = key("The connection and the microgrid.", default=Grid())
    market: Market = key("The power market at the coupling point.", default=Market())
    planning: Planning = key("How plans are made.", default=Planning())
    finance: FinanceTerms = key("Tax, inflation and debt, for `twin finance`.", default=FinanceTerms())

    @property
    def is_cyclic(self) -> bool:
        return self.year == "cyclic"

    @property
    def has_exemption(self) -> bool:
        return any(one.clean and one.clean.exempt_below_price is not None for one in self.chemicals.values())

    def penalty_per_ton(self, chemical: str) -> float:
        """What a ton short costs, beside the lost sale."""
        return self.shortfall_penalty * self.chemicals[chemical].price_per_ton

    def section_of(self, asset: str) -> str:
        """Which section of `case.yaml` holds an asset or a load."""
        return next(section for section in (*ASSET_SECTIONS, "loads") if asset in getattr(self, section))

    @property
    def assets(self) -> dict[str, Asset | Contract]:
        """Every kind in turn, plants first. No name stands twice."""
        return {name: asset for section in ASSET_SECTIONS for name, asset in getattr(self, section).items()}

    @property
    def profile_keys(self) -> dict[str, tuple[str, str, str]]:
        """Each generator, contract and load that follows an hourly table, with the keys that name the table."""
        sections = {"generators": "capacity_factors", "contracts": "capacity_factors", "loads": "kw"}
        return {
            name: (section, name, key)
            for section, key in sections.items()
            for name, entry in getattr(self, section).items()
            if isinstance(getattr(entry, key), str)
        }

    @property
    def forecast_keys(self) -> dict[str, tuple[str, str, str]]:
        """The same for the tables of what was forecast."""
        suppliers = [keys[:2] for name, keys in self.profile_keys.items() if name not in self.loads]
        return {
            name: (section, name, "forecasts") for section, name in suppliers if getattr(self, section)[name].forecasts
        }

    def with_assets(self, changes: Mapping[str, Mapping[str, Any]]) -> "CaseSpec":
        """A copy in which each named asset has these other values. They are not checked."""
        sections = {
            section: {
                name: asset.model_copy(update=changes.get(name)) for name, asset in getattr(self, section).items()
            }
            for section in ASSET_SECTIONS
        }
        return self.model_copy(update=sections)

    @property
    def file_keys(self) -> dict[tuple[str, ...], str]:
        """The name of each file that the case refers to, by its keys in `case.yaml`."""
        names: dict[tuple[str, ...], object] = {
            ("locations",): self.locations,
            ("demand",): self.demand,
            ("existing",): self.existing,
            ("market", "prices"): self.market.prices,
            ("market", "day_ahead_prices"): self.market.day_ahead_prices,
            **{("market", *keys): value for keys, value in self.market.hourly_keys.items()},
        }
        for section, name, table in (*self.profile_keys.values(), *self.forecast_keys.values()):
            names[section, name, table] = getattr(getattr(self, section)[name], table)
        return {keys: name for keys, name in names.items() if isinstance(name, str)}
