"""The `market` of `case.yaml`: prices, and the tariff on top of them."""

from typing import Annotated, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field

from twin.arrays import Flags
from twin.case.settings.fields import Amount, CaseSection, FileName, Number, Positive, Year, key, number_if_any
from twin.case.settings.times import SomeHours, SomeMonths, SomeWeekdays


def _distinct(months: tuple[int, ...]) -> tuple[int, ...]:
    if not months or len(set(months)) < len(months):
        raise ValueError("list one or more months, each once, such as [6, 7, 8, 9]")
    return months


ByHour = Annotated[Number | FileName, BeforeValidator(number_if_any)]
"""A number, or the file that gives one for each hour."""
Months = Annotated[tuple[Annotated[int, Field(ge=1, le=12)], ...], AfterValidator(_distinct)]


class CoincidentPeak(CaseSection):
    per_kw_year: Amount = key("Times the mean import in the system's peak hours, one a month.", "money/(kW year)")
    months: Months = key("The months whose peak hours count, such as `[6, 7, 8, 9]`.")
    system_load: FileName = key("A table of `time` and `load_mw`, whose highest hours are the peaks.", "file")

    @property
    def per_mwh(self) -> float:
        """What a MWh costs in one of the peak hours."""
        return 1000 * self.per_kw_year / len(self.months)


class PeakWindow(CaseSection):
    per_kw: Amount = key("On each month's highest hourly import within the window.", "money/kW")
    months: SomeMonths | None = key("Such as `[1, 2, 12]` or `10-3`. Without it, all.", default=None)
    weekdays: SomeWeekdays | None = key("Such as `weekday`, `weekend` or `mon-thu`. Without it, all.", default=None)
    hours: SomeHours | None = key(
        "The hours' starts, such as `17-20`, which ends at 21:00. Without it, all.", default=None
    )

    def holds(self, time: pd.DatetimeIndex) -> Flags:
        """Which of these local hours lie in the window."""
        inside = np.ones(len(time), bool)
        for chosen, values in (
            (self.months, time.month),
            (self.weekdays, time.day_of_week + 1),
            (self.hours, time.hour),
        ):
            inside &= True if chosen is None else np.isin(values, chosen)
        return inside


Span = Literal["month", "year"]


class PeakCharge(NamedTuple):
    """A charge on the highest import of each `span`: within the peak window at this position, or in any hour."""

    span: Span
    window: int | None = None


class Tariff(CaseSection):
    import_fee_per_mwh: ByHour = key(
        "Added to the price of an import: a number, a table by month, weekday and hour, or an hourly file.",
        "money/MWh",
        default=0.0,
    )
    export_fee_per_mwh: ByHour = key("Taken off the price of an export, in the same forms.", "money/MWh", default=0.0)
    monthly_peak_per_kw: Amount = key("On the highest hourly import of each month.", "money/kW", default=0)
    yearly_peak_per_kw: Amount = key("On the highest hourly import of the year.", "money/kW", default=0)
    peak_windows: tuple[PeakWindow, ...] = key("Charges on each month's highest import in some hours.", default=())
    coincident_peak: CoincidentPeak | None = key("A charge on imports at the system's peaks.", default=None)

    @property
    def has_peak_charge(self) -> bool:
        coincident = self.coincident_peak and self.coincident_peak.per_kw_year
        return bool(self.peak_charges or coincident)

    @property
    def peak_charges(self) -> dict[PeakCharge, float]:
        """What a MW of each peak costs. The monthly and the yearly peak are those of a window that has every hour."""
        per_kw = {PeakCharge("month"): self.monthly_peak_per_kw, PeakCharge("year"): self.yearly_peak_per_kw}
        per_kw |= {PeakCharge("month", n): window.per_kw for n, window in enumerate(self.peak_windows)}
        return {charge: 1000 * rate for charge, rate in per_kw.items() if rate}


class Market(CaseSection):
    prices: FileName | None = key(
        "A table of `time` and `price_per_mwh`, at which power is bought and sold. Only an off-grid case has none.",
        "file",
        default=None,
    )
    day_ahead_prices: FileName | None = key("A table like `prices`, for the day-ahead forecast.", "file", default=None)
    price_index: dict[Year, Positive] = key(
        "A factor on each year's prices, such as inflation. A year that is left out counts as 1.", default_factory=dict
    )
    tariff: Tariff | None = key("What the connection costs beyond the price. No index applies to it.", default=None)
    carbon_kg_per_mwh: ByHour | None = key(
        "The CO2 of imported power: a number or an hourly file.", "kg/MWh", default=None
    )

    @property
    def coincident_peak(self) -> CoincidentPeak | None:
        return self.tariff.coincident_peak if self.tariff else None

    @property
    def peak_per_mw(self) -> tuple[float, float]:
        """The charge on a month's highest import, and on the year's."""
        tariff = self.tariff or Tariff()
        return 1000 * tariff.monthly_peak_per_kw, 1000 * tariff.yearly_peak_per_kw

    @property
    def peak_windows(self) -> tuple[PeakWindow, ...]:
        return self.tariff.peak_windows if self.tariff else ()

    @property
    def hourly_keys(self) -> dict[tuple[str, ...], float | str]:
        """Whatever else comes by the hour, by its keys under `market`: a number, or the name of a file."""
        found: dict[tuple[str, ...], float | str] = {}
        if self.tariff:
            found["tariff", "import_fee_per_mwh"] = self.tariff.import_fee_per_mwh
            found["tariff", "export_fee_per_mwh"] = self.tariff.export_fee_per_mwh
            if self.tariff.coincident_peak:
                found["tariff", "coincident_peak", "system_load"] = self.tariff.coincident_peak.system_load
        if self.carbon_kg_per_mwh is not None:
            found["carbon_kg_per_mwh",] = self.carbon_kg_per_mwh
        return found
