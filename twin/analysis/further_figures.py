"""The figures that only some runs have, in the one form in which tables set them side by side."""

from collections.abc import Mapping
from typing import Any


def further_figures(summary: Mapping[str, Any]) -> dict[str, float]:
    """The figures of spot sales, contracts, shed load and fuel that a plan's or a replay's summary has."""
    flows, bill = summary.get("flows", {}), summary.get("bill", {})
    money = {"spot_sales": summary.get("spot_sales"), "contracts_settled": bill.get("contracts")}
    return {
        **{name: amount for name, amount in money.items() if amount is not None},
        **{key: sum(flows[key].values()) for key in ("contracted_mwh", "shed_mwh") if key in flows},
        **{f"{key}:{name}": tons for key in ("sold_tons", "burnt_tons") for name, tons in flows.get(key, {}).items()},
    }
