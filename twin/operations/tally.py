"""What the month and the year have run up so far on the bill and in clean matching."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.case.settings.market import PeakCharge
from twin.case.settings.schema import CaseSpec
from twin.model.clean import Matching, counted_mw
from twin.model.parameters import Name, Named

USUAL_LOAD_HOURS = 28 * 24
"""The memory of the system load's running mean: long enough to outlast a heat wave."""


class MeterReading(NamedTuple):
    """What the meter and the market say of an hour. `in_window` is whether it lies in each peak window."""

    import_mw: float
    day_ahead_per_mwh: float
    system_load_mw: float | None
    in_window: Sequence[float]


@dataclass(frozen=True)
class Tally:
    """The highest import of the month and of the year, the system's highest load this month and its usual one.

    The usual load is a running mean. Until that spans `USUAL_LOAD_HOURS`, it has only `usual_system_load_hours`.
    `window_peaks_mw` has the month's highest import within each peak window that has had one, and those before it.
    """

    month_peak_mw: float = 0.0
    year_peak_mw: float = 0.0
    highest_system_load_mw: float = 0.0
    usual_system_load_mw: float | None = None
    usual_system_load_hours: int | None = None
    clean: Mapping[str, Matching] = field(default_factory=dict)
    window_peaks_mw: tuple[float, ...] = ()

    @property
    def settled_system_load_mw(self) -> float | None:
        """The usual load, once its mean is long enough that no night or weekend passes for a fall in it."""
        hours = self.usual_system_load_hours
        return self.usual_system_load_mw if hours is None or hours >= USUAL_LOAD_HOURS else None

    def peak_mw(self, charge: PeakCharge) -> float:
        if charge.window is None:
            return self.month_peak_mw if charge.span == "month" else self.year_peak_mw
        return self.window_peaks_mw[charge.window] if charge.window < len(self.window_peaks_mw) else 0.0

    def parameters(self, charges: Iterable[PeakCharge], chemicals: Iterable[str]) -> Named:
        found: dict[Name, float] = {("peak_mw", charge): self.peak_mw(charge) for charge in charges}
        for chemical in chemicals:
            found |= {
                (name, chemical): so_far for name, so_far in self.clean.get(chemical, Matching())._asdict().items()
            }
        return found

    def after_hour(self, spec: CaseSpec, reading: MeterReading, offset_mw: float) -> "Tally":
        clean, (import_mw, day_ahead_per_mwh, system_load_mw, in_window) = dict(self.clean), reading
        for name, chemical in spec.chemicals.items():
            if rules := chemical.clean:
                so_far = clean.get(name, Matching())
                counted = float(counted_mw(rules, *map(np.array, (import_mw, offset_mw, day_ahead_per_mwh))))
                net = (import_mw + offset_mw) * rules.exempt_up_to_output
                so_far = so_far._replace(open_mwh=so_far.open_mwh + counted, net_mwh=so_far.net_mwh + net)
                clean[name] = _closed(so_far) if rules.matching == "hour" else so_far
        month, year = max(self.month_peak_mw, import_mw), max(self.year_peak_mw, import_mw)
        each = zip_longest(self.window_peaks_mw, in_window, fillvalue=0.0)
        windows = tuple(max(peak, import_mw) if is_in else peak for peak, is_in in each)
        peaks = replace(self, month_peak_mw=month, year_peak_mw=year, window_peaks_mw=windows)
        return replace(peaks, clean=clean).with_system_load(system_load_mw)

    def with_system_load(self, load_mw: float | None) -> "Tally":
        """After an hour of this load. One whose load is not given takes an hour from the mean, which so goes stale."""
        usual, hours = self.usual_system_load_mw, self.usual_system_load_hours
        hours = 0 if usual is None else USUAL_LOAD_HOURS if hours is None else hours
        if load_mw is None:
            return self if usual is None else replace(self, usual_system_load_hours=max(hours - 1, 0))
        usual, hours = usual or 0.0, min(hours + 1, USUAL_LOAD_HOURS)
        return replace(
            self,
            highest_system_load_mw=max(self.highest_system_load_mw, load_mw),
            usual_system_load_mw=usual + (load_mw - usual) / hours,
            usual_system_load_hours=hours if hours < USUAL_LOAD_HOURS else None,
        )

    def with_earlier_loads(self, loads_mw: Floats, hours_of_month: int) -> "Tally":
        """With the system's load before the site was first run. The last `hours_of_month` of it are this month's."""
        tally = reduce(Tally.with_system_load, loads_mw.tolist(), self)
        return replace(tally, highest_system_load_mw=float(loads_mw[len(loads_mw) - hours_of_month :].max(initial=0)))

    def with_tons(self, tons: Mapping[str, float]) -> "Tally":
        """With these further tons of the site's own making delivered or used."""
        clean = {name: so_far._replace(tons=so_far.tons + tons.get(name, 0.0)) for name, so_far in self.clean.items()}
        return replace(self, clean=clean)

    def after_month(self, spec: CaseSpec, ends_year: bool) -> "Tally":
        new_month = replace(self, month_peak_mw=0.0, window_peaks_mw=(), highest_system_load_mw=0.0)
        if ends_year:
            return replace(new_month, year_peak_mw=0.0, clean={})
        monthly = {
            name for name, chemical in spec.chemicals.items() if chemical.clean and chemical.clean.matching == "month"
        }
        clean = {name: _closed(so_far) if name in monthly else so_far for name, so_far in self.clean.items()}
        return replace(new_month, clean=clean)


def _closed(so_far: Matching) -> Matching:
    return so_far._replace(unmatched_mwh=so_far.unmatched_mwh + max(so_far.open_mwh, 0.0), open_mwh=0.0)
