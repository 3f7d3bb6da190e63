"""The rules of its own that a plant may give any stage."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from millwise.plant.accepts import is_among
from millwise.plant.base import Amount, Minutes, Model, Name, Size
from millwise.plant.timeline import EPS

NOISE = 1e-7
"""By how much rounding may carry a sum or a difference over its limit."""
FORBIDDEN_PRICE = 1e7
"""What the search charges for what a rule forbids: above a change in the frozen window, below a pin."""
MOST_SIZE_RULES = 2
"""The kernels keep a running size for each of a stage's `campaign_sizes`, beside every operation."""


class RuleCells(dict[str, str | float]):
    """An order's filled cells in the columns that its stage's rules name. Columns of numbers hold floats."""

    def __hash__(self) -> int:  # type: ignore[override]
        """It never changes once it is read."""
        return hash(frozenset(self.items()))


def _price_or_bar(given: object, validate: ValidatorFunctionWrapHandler) -> object:
    try:
        return validate(given.strip().lower() if isinstance(given, str) else given)
    except ValidationError:
        raise ValueError("must be a price from 0 to 1e12, or the word forbidden") from None


Price = Annotated[Amount | Literal["forbidden"], WrapValidator(_price_or_bar)]


class Waiting(Model):
    """The time from an order's arrival from the stage before to its first start here."""

    cost_per_h: Amount = 0
    """The price of each hour."""
    cost_up_to_h: Amount | None = None
    """Hours beyond these are free: the slab is cold by then. Left out: every hour is paid."""
    max_min: Minutes | None = None
    """The longest that an order may wait."""

    @property
    def limit_min(self) -> float:
        return math.inf if self.max_min is None else self.max_min

    @property
    def paid_min(self) -> float:
        return math.inf if self.cost_up_to_h is None else 60 * self.cost_up_to_h

    def cost(self, minutes: float) -> float:
        return self.cost_per_h * min(minutes, self.paid_min) / 60


class Yard(Model):
    """The stock of all that has arrived from the stage before, and has not started here."""

    capacity_t: Amount
    """The stock that is free."""
    overflow_cost_per_t_h: Amount
    """The price of each tonne above that, for each hour."""

    def overflow_t_h(self, levels: Sequence[tuple[float, float]]) -> float:
        """From the result of `stock_levels`."""
        spans = ((until - since, stock_t) for (since, stock_t), (until, _) in pairwise(levels))
        return sum(minutes * max(0.0, stock_t - self.capacity_t) for minutes, stock_t in spans) / 60


def stock_levels(stays: Iterable[tuple[float, float, float]]) -> list[tuple[float, float]]:
    """Each time at which a yard's stock changes, with the stock. A stay is an arrival, a start and tonnes."""
    changes: defaultdict[float, float] = defaultdict(float)
    for arrival, start, weight_t in stays:
        if start > arrival + EPS:
            changes[arrival] += weight_t
            changes[start] -= weight_t
    times = sorted(changes)
    return list(zip(times, accumulate(map(changes.__getitem__, times)), strict=True))


class Restart(Model):
    """A line that stands inside a campaign cools down."""

    after_min: Minutes
    """The longest gap between two neighbours that is free."""
    cost: Amount
    """The price of each longer one."""


class Changeover(Model):
    minutes: Minutes = 0
    """The time between the two orders."""
    cost: Price = 0.0
    """Its price, or `forbidden` to bar the pair."""

    @property
    def forbidden(self) -> bool:
        return self.cost == "forbidden"

    @property
    def price(self) -> float:
        """Its cost; nothing for a forbidden pair, which only a reported past can hold."""
        return 0.0 if isinstance(self.cost, str) else self.cost


class Transition(Changeover):
    """A step in some column between two neighbours in a campaign."""

    column: Name
    """A column of the order book. The rule never applies where either cell is empty."""
    rise_above: Amount | None = None
    """It applies if the value rises by more than this."""
    drop_above: Amount | None = None
    """It applies if the value drops by more than this."""
    differs: bool = False
    """It applies if the two cells differ."""

    @model_validator(mode="after")
    def _says_when(self) -> Self:
        if not (self.differs or self.needs_numbers):
            raise ValueError("give rise_above, drop_above or `differs: true`")
        return self

    @property
    def needs_numbers(self) -> bool:
        return self.rise_above is not None or self.drop_above is not None

    def applies(self, before: RuleCells, after: RuleCells) -> bool:
        first, second = before.get(self.column), after.get(self.column)
        if first is None or second is None or first == second:
            return False
        if self.differs:
            return True
        rise = float(second) - float(first)
        limit = self.rise_above if rise > 0 else self.drop_above
        return limit is not None and abs(rise) > limit + NOISE


class CampaignSize(Model):
    """Limits on a run of neighbours that are alike in some column. A new campaign begins a new run."""

    column: Name | None = None
    """The column in which they are alike. Left out: the limits are those of the whole campaign."""
    only: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """The values in that column for which the rule holds. Left out: all."""
    sum: Name | None = None
    """The column that adds up to the size, such as `weight_t`. Left out: orders are counted."""
    min: Size | None = None
    """The least size. A line's last run is not held to it, since later orders can add to it."""
    max: Size | None = None
    """The greatest size."""
    cost: Amount | None = None
    """The price of each run outside the limits. With neither price, such a run is forbidden."""
    cost_per_unit: Amount | None = None
    """The price of each unit by which it is outside."""

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min or max")
        if self.least > self.most:
            raise ValueError("min is above max")
        if self.only and self.column is None:
            raise ValueError("only lists values of a column, so it needs one")
        return self

    @property
    def least(self) -> float:
        return self.min or 0.0

    @property
    def most(self) -> float:
        return self.max or math.inf

    @property
    def forbids(self) -> bool:
        return self.cost is None and self.cost_per_unit is None

    @property
    def search_prices(self) -> tuple[float, float]:
        """For a run outside the limits, and for each unit. The second shows a search the way to them."""
        if self.forbids:
            return FORBIDDEN_PRICE, FORBIDDEN_PRICE / (self.max or self.least)
        return self.cost or 0.0, self.cost_per_unit or 0.0

    def value_in(self, cells: RuleCells) -> str | float | None:
        """What the orders of a run share; `None` for one that the rule leaves alone."""
        value = cells.get(self.column) if self.column else ""
        if self.only is None or value is None:
            return value
        return value if is_among(str(value), self.only) else None

    def amount_in(self, cells: RuleCells) -> float:
        return max(0.0, float(cells.get(self.sum, 0.0))) if self.sum else 1.0
