"""The circuits on a route, and their product with a voltage term: the one non-linear part of the network."""

from dataclasses import dataclass

import pyomo.environ as pyo

from twin.arrays import Floats
from twin.model.algebra import Block, Expr, Series


@dataclass(frozen=True, eq=False)
class Circuits:
    """A route whose ends' voltages are not tied together: it only keeps within `drop_share` of the voltage range.

    It has `bundles`, a number or a variable, of `bundle` circuits each.
    """

    bundles: Expr
    bundle: int = 1
    drop_share: float = 1.0

    @property
    def count(self) -> Expr:
        return self.bundle * self.bundles

    def times(self, block: Block, t: int, term: Expr, limits: tuple[float, float]) -> Expr:
        """`count * term` as a linear expression, for a term within `limits`; None if it is not modelled."""
        return None


@dataclass(frozen=True, eq=False)
class FixedCircuits(Circuits):
    """A known number of circuits."""

    def times(self, block: Block, t: int, term: Expr, limits: tuple[float, float]) -> Expr:
        return self.count * term


@dataclass(frozen=True, eq=False)
class CircuitsInService(Circuits):
    """A known number of circuits, of which `in_service` work in each period."""

    in_service: Series = ()

    def times(self, block: Block, t: int, term: Expr, limits: tuple[float, float]) -> Expr:
        return self.in_service[t] * term


@dataclass(frozen=True, eq=False)
class BinaryCircuits(Circuits):
    """A number of circuits written in binary digits, as (place value, variable), which makes the product exact (19)."""

    digits: tuple[tuple[int, Expr], ...] = ()

    def times(self, block: Block, t: int, term: Expr, limits: tuple[float, float]) -> Expr:
        if not hasattr(block, "products"):
            block.products, block.product_rules = pyo.VarList(), pyo.ConstraintList()
        (low, high), total = limits, 0
        for place_value, digit in self.digits:
            product = block.products.add()
            block.product_rules.add(product >= low * digit)
            block.product_rules.add(product <= high * digit)
            block.product_rules.add(product >= term - high * (1 - digit))
            block.product_rules.add(product <= term - low * (1 - digit))
            total = total + place_value * product
        return total


@dataclass(frozen=True, eq=False)
class NearbyCircuits(Circuits):
    """A number near `known_count`. The product is linearised where the voltage drops were `known_drops`."""

    known_count: float = 1
    known_drops: Floats | tuple[float, ...] = ()

    def times(self, block: Block, t: int, term: Expr, limits: tuple[float, float]) -> Expr:
        return self.known_count * term + float(self.known_drops[t]) * (self.count - self.known_count)
