"""The time axis of every model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Floats, Ints

DAYS_IN_MONTH = {1: 31, 2: 28, 3: 31, 4: 30, 5: 31, 6: 30, 7: 31, 8: 31, 9: 30, 10: 31, 11: 30, 12: 31}


@dataclass(frozen=True, eq=False)
class Terms:
    """What else a MWh is traded on in each period, beside its price.

    `coincident_per_mwh` is the coincident peak's charge on an import. `day_ahead_per_mwh` is the price that decides
    whether an import is exempt from clean matching, as it cleared. `in_window` has, for each peak window, the share of
    each period that lies in it.
    """

    import_fee_per_mwh: Floats
    export_fee_per_mwh: Floats
    coincident_per_mwh: Floats
    day_ahead_per_mwh: Floats
    in_window: tuple[Floats, ...] = ()

    @staticmethod
    def of(columns: Sequence[Floats]) -> "Terms":
        return Terms(columns[0], columns[1], columns[2], columns[3], tuple(columns[4:]))

    @property
    def columns(self) -> list[Floats]:
        fees = self.import_fee_per_mwh, self.export_fee_per_mwh
        return [*fees, self.coincident_per_mwh, self.day_ahead_per_mwh, *self.in_window]

    @staticmethod
    def none(price_per_mwh: Floats) -> "Terms":
        zeros = np.zeros(len(price_per_mwh))
        return Terms(zeros, zeros, zeros, price_per_mwh)

    def each(self, change: Callable[[Floats], Floats]) -> "Terms":
        """The terms with `change` applied to each of them."""
        return Terms.of([change(values) for values in self.columns])


@dataclass(frozen=True, eq=False)
class Periods:
    """Weighted hours: representative days, slices of a month, or a real year. Arrays have one entry a period.

    `weight` is the number of real hours that a period stands for. `day` numbers the days within a month from 1, and
    `hour` counts from 0 within a day. Prices are final. `capacity_factors` has the profiles, by name and place.
    """

    month: Ints
    day: Ints
    hour: Ints
    weight: Floats
    price_per_mwh: Floats
    capacity_factors: Mapping[tuple[str, str], Floats]
    given_terms: Terms | None = None

    def __len__(self) -> int:
        return len(self.month)

    @property
    def terms(self) -> Terms:
        return self.given_terms or Terms.none(self.price_per_mwh)

    @property
    def import_price_per_mwh(self) -> Floats:
        terms = self.terms
        return self.price_per_mwh + terms.import_fee_per_mwh + terms.coincident_per_mwh

    @property
    def export_price_per_mwh(self) -> Floats:
        return self.price_per_mwh - self.terms.export_fee_per_mwh

    def take(self, chosen: Ints | Flags | slice) -> "Periods":
        """Only the `chosen` periods."""
        return Periods(
            *(self.month[chosen], self.day[chosen], self.hour[chosen], self.weight[chosen], self.price_per_mwh[chosen]),
            {key: values[chosen] for key, values in self.capacity_factors.items()},
            self.given_terms and self.given_terms.each(lambda values: values[chosen]),
        )

    def merged(self, labels: Ints, factor_weight: Floats | None = None) -> "Periods":
        """One period for each label, counted from 0, with the weighted means of its members and the first one's time.

        Capacity factors may have a `factor_weight` of their own.
        """
        first = np.unique(labels, return_index=True)[1]

        def mean(values: Floats, weight: Floats = self.weight) -> Floats:
            return np.bincount(labels, weight * values) / np.bincount(labels, weight)

        by = self.weight if factor_weight is None else factor_weight
        return Periods(
            *(self.month[first], self.day[first], self.hour[first]),
            np.bincount(labels, self.weight).astype(float),
            mean(self.price_per_mwh),
            {key: mean(values, by) for key, values in self.capacity_factors.items()},
            self.given_terms and self.given_terms.each(mean),
        )

    def _columns(self) -> list[Floats | Ints]:
        clock = self.month, self.day, self.hour, self.weight
        return [*clock, self.price_per_mwh, *self.terms.columns, *self.capacity_factors.values()]

    def in_steps(self, hours: int) -> "Periods":
        """Real hours in steps of about this length, none of which crosses midnight."""
        step = np.minimum(self.hour, 23) // hours
        return self.merged(np.cumsum(np.diff(step, prepend=-1).astype(bool) | (self.hour == 0)) - 1)

    def holds_for(self, hours: int) -> bool:
        """Whether real hours fall into steps of just this length, within each of which no price or weather changes."""
        if len(self) % hours or (self.hour[::hours] % hours).any():
            return False
        return all((values.reshape(-1, hours) == values[::hours, None]).all() for values in self._columns()[3:])

    @property
    def months(self) -> list[int]:
        return sorted(set(self.month.tolist()))

    @property
    def follows(self) -> Flags:
        """Whether each period is the hour after the one before it. Stays and ramps bind only across these."""
        return np.concatenate([[False], np.diff(self.hour) == 1])


def joined(parts: Sequence[Periods]) -> Periods:
    """The parts, one after another."""
    month, day, hour, weight, price, *rest = map(np.concatenate, zip(*(part._columns() for part in parts), strict=True))
    count = len(parts[0].terms.columns)
    factors = dict(zip(parts[0].capacity_factors, rest[count:], strict=True))
    return Periods(month, day, hour, weight, price, factors, Terms.of(rest[:count]))
