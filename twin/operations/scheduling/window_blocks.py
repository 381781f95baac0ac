"""The Pyomo blocks that tie the model's units to the network and to the supply chain in the daily MILP."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo

from twin.model.plants import add_whole_units
from twin.model.supply import Output
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.banks import Shape

SHORTEST_DAY = 23


class Bank(NamedTuple):
    """A bank of units like unit `u`: their total rate in each mode and their power, by hour from midnight."""

    u: int
    tons_per_hour: dict[str, list[Any]]
    power_mw: list[Any]


def add_banks(model: Any, microgrid: Microgrid, shape: Shape, hours: range) -> list[Bank]:
    """Model one unit of each bank, with the hour before midnight in front, and count it once for each member."""
    model.bank, banks = pyo.Block(range(len(shape))), []
    for b, (u, size) in enumerate(shape):
        one = add_whole_units(
            model.bank[b], microgrid.case.spec, microgrid.units[u].plant, 1, [False] + [True] * len(hours)
        )
        rates = {mode: [size * rate for rate in tons[1:]] for mode, tons in one.tons_per_hour.items()}
        banks.append(Bank(u, rates, [size * power for power in one.power_mw[1:]]))
    return banks


def add_loads(model: Any, microgrid: Microgrid, banks: Sequence[Bank], hours: range) -> dict[str, list[Any]]:
    """Each site's load: its units' power, less `unserved_mw`, which bounds hold at zero in the hours that count."""
    model.unserved_mw = pyo.Var(microgrid.plant_sites, hours)
    return {
        name: [
            sum(bank.power_mw[t] for bank in banks if microgrid.units[bank.u].site == name) - model.unserved_mw[name, t]
            for t in hours
        ]
        for name in microgrid.plant_sites
    }


def add_feedstocks(model: Any, microgrid: Microgrid, banks: Sequence[Bank], hours: range) -> None:
    """Follow, hour by hour, each input that only the site itself makes, so that it is never used before it is made.

    feedstock[s, t] == feedstock[s, t - 1] + made[s, t] - used[s, t] >= 0
    """
    model.feedstock = pyo.Var(microgrid.feedstocks, range(-1, len(hours)))
    model.borrowed = pyo.Var(microgrid.feedstocks)

    def balance(m: Any, stock: int, t: int) -> Any:
        net = sum(
            float(microgrid.yields[bank.u][microgrid.modes[bank.u].index(mode), stock]) * rates[t]
            for bank in banks
            for mode, rates in bank.tons_per_hour.items()
        )
        return m.feedstock[stock, t] == m.feedstock[stock, t - 1] + net + (0 if t else m.borrowed[stock])

    model.feedstock_balance = pyo.Constraint(microgrid.feedstocks, hours, rule=balance)


def add_output(model: Any, microgrid: Microgrid, banks: Sequence[Bank], hours: range) -> Output:
    """The window's tons in this month and the next. Bounds say to which of them each late hour belongs, if any."""
    rates = defaultdict(list)
    for bank in banks:
        for mode, tons in bank.tons_per_hour.items():
            rates[*microgrid.units[bank.u][1:], mode].append(tons)
    late, kinds = hours[SHORTEST_DAY:], range(len(microgrid.products))
    model.this_month, model.next_month, model.unused = (pyo.Var(kinds, late) for _ in range(3))
    model.made, model.output_rules = pyo.Var(kinds, range(2)), pyo.ConstraintList()
    for k, key in enumerate(microgrid.products):
        for t in late:
            shared = model.this_month[k, t] + model.next_month[k, t] + model.unused[k, t]
            model.output_rules.add(shared == sum(tons[t] for tons in rates[key]))
        early = sum(rate for tons in rates[key] for rate in tons[:SHORTEST_DAY])
        model.output_rules.add(model.made[k, 0] == early + sum(model.this_month[k, t] for t in late))
        model.output_rules.add(model.made[k, 1] == sum(model.next_month[k, t] for t in late))
    return {(*microgrid.products[k], month): tons for (k, month), tons in model.made.items()}
