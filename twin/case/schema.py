"""The typed, frozen contents of `case.yaml`."""

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Chemical(Section):
    molar_mass: float
    price_per_ton: float
    transport_per_ton_km: float = 0


class Mode(Section):
    """One way to run a plant unit. A mode without a reaction is idle: it makes nothing and draws no power."""

    reaction: dict[str, float] = Field(default_factory=dict)
    min_tons_per_hour: float = 0
    max_tons_per_hour: float = 0
    ramp_tons_per_hour: float | None = None
    kwh_per_ton: float | None = None
    power_curve: tuple[tuple[float, float], ...] | None = None
    min_stay_hours: int | dict[str, int] = 1

    def stay_after(self, previous: str) -> int:
        """Hours that a unit must stay in this mode after entering it from `previous`; at least 1."""
        stay = self.min_stay_hours
        return max(1, stay if isinstance(stay, int) else stay.get(previous, 1))


class Asset(Section):
    capital_cost: float
    fixed_cost_per_year: float = 0
    lifetime_years: float
    available: int | None = None
    max_per_site: int | dict[str, int] | None = None

    def limit_at(self, site: str) -> int | None:
        """The most units that `site` may hold, or None without a limit. A site not in the mapping has no own limit."""
        own = self.max_per_site.get(site) if isinstance(self.max_per_site, dict) else self.max_per_site
        return min((limit for limit in (own, self.available) if limit is not None), default=None)


class Plant(Asset):
    storage_tons: float | None = None
    base_chemical: str
    handling_kwh_per_ton: dict[str, float] = Field(default_factory=dict)
    modes: dict[str, Mode]

    @property
    def idle_mode(self) -> str:
        """The first mode without a reaction. Every plant has one."""
        return next(name for name, mode in self.modes.items() if not mode.reaction)


class Generator(Asset):
    capacity_kw: float
    capacity_factors: str


class Line(Section):
    resistance_ohm_per_km: float
    reactance_ohm_per_km: float = 0
    capacity_kw: float
    capital_cost_per_km: float
    fixed_cost_per_km_year: float = 0
    lifetime_years: float


class Grid(Section):
    voltage_kv: float
    voltage_limits_pu: tuple[float, float] = (0.95, 1.05)
    pcc_voltage_pu: float = 1.0
    line: Line


class Market(Section):
    prices: str
    day_ahead_prices: str | None = None
    price_index: dict[int, float] = Field(default_factory=dict)


class Planning(Section):
    years: tuple[int, ...] = ()
    days_per_month: int = 5
    clusters: int = 5


class CaseSpec(Section):
    format_version: int = 1
    name: str
    synthetic: bool = False
    currency: str = "USD"
    timezone: str
    interest_rate: float
    shortfall_penalty: float
    locations: str
    demand: str
    suppliers: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    chemicals: dict[str, Chemical]
    plants: dict[str, Plant]
    generators: dict[str, Generator] = Field(default_factory=dict)
    grid: Grid
    market: Market
    planning: Planning = Planning()

    @property
    def assets(self) -> dict[str, Asset]:
        """Plants, then generators. No name is both."""
        return {**self.plants, **self.generators}

    @property
    def file_keys(self) -> dict[tuple[str, ...], str]:
        """The name of each file that the case refers to, by its keys in `case.yaml`."""
        names = {
            ("locations",): self.locations,
            ("demand",): self.demand,
            ("market", "prices"): self.market.prices,
            ("market", "day_ahead_prices"): self.market.day_ahead_prices,
            **{("generators", name, "capacity_factors"): g.capacity_factors for name, g in self.generators.items()},
        }
        return {keys: name for keys, name in names.items() if name is not None}
