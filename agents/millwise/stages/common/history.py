"""What a kind of stage knows that is needed to read a floor's reports and a line's state.

Each kind extends it as `History`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic

from millwise.plant.schedule import NO_DETAILS, Operation
from millwise.plant.stage import ColumnType
from millwise.stages.common.line_state import Cells, Given, StandIn, State
from millwise.stages.common.problem import SettingsT, SpecT


class StageHistory(Generic[SettingsT, SpecT]):
    """The defaults suit lines that run one order at a time, in one operation and without campaigns."""

    quantities: ClassVar[tuple[str, ...]] = ("minutes",)
    """The columns that say how much work an order is. Running work follows a change to them."""
    parallel_setups: ClassVar[tuple[str, ...]] = ()
    """Kinds of setup work that may go on while an order runs."""
    adjoining_setups: ClassVar[tuple[str, ...]] = ()
    """Kinds of setup work that lie directly before their order."""
    book_names: ClassVar[tuple[str, ...]] = ()
    """The `state_columns` that hold names which the order book uses too."""

    def __init__(self, settings: SettingsT) -> None:
        self.settings = settings

    def minutes(self, spec: SpecT, line: str, number: int, details: Mapping[str, Any]) -> float:
        """How long an operation takes at full speed, also on a line that should not have taken it."""
        own: Mapping[str, float] = getattr(spec, "line_minutes", None) or {}
        return own.get(line) or self.settings.least_minutes(spec)

    def trailing_min(self, spec: SpecT) -> float:
        """The last part of an operation, during which the next one may already start."""
        return 0.0

    def numbers_on(self, spec: SpecT, line: str) -> Sequence[int]:
        """Which of the order's operations a report from this line can mean."""
        return (0,)

    def cooling_min(self, spec: SpecT, number: int) -> float:
        """The least time between this operation and the order's next one at the stage."""
        return 0.0

    def details(self, spec: SpecT, number: int) -> Mapping[str, Any]:
        """Those of an operation that was reported and never planned."""
        return NO_DETAILS

    def part(self, spec: SpecT, number: int, share: float) -> dict[str, str]:
        """The cells that make an operation only this share of its work."""
        amounts = {name: getattr(spec, name) for name in self.quantities}
        if own := getattr(spec, "line_minutes", None):
            amounts |= {name: own.get(line) for name, line in self.settings.line_columns.items()}
            del amounts["minutes"]
        return {name: repr(share * amount) for name, amount in amounts.items() if amount}

    def runs_loads(self, line: str) -> bool:
        """Whether the line takes several orders at once, as one campaign."""
        return False

    @property
    def change_min(self) -> float | None:
        """The time between two campaigns; `None` if the stage has no campaigns."""
        return None

    def tooling(self, op: Operation) -> object:
        """A campaign goes on across operations that use other tooling."""
        return None

    def must_change(
        self, campaign: Sequence[tuple[Operation, SpecT]], spec: SpecT, stood_min: float, op: Operation
    ) -> bool:
        """Whether an order after so long a stand is a sign that the line has begun a new campaign."""
        return False

    def is_spent(self, campaign: Sequence[tuple[Operation, SpecT]]) -> bool:
        """Whether this is more than one campaign can hold."""
        return False

    def detail_columns(self) -> Mapping[str, ColumnType]:
        """What a row for an order that has begun may say of how it ran."""
        return {}

    def read_details(self, spec: SpecT, cells: Cells, states: Sequence[Cells]) -> Mapping[str, Any]:
        """From the `detail_columns`. Work under way has its line's `states`. Raises `InputError`."""
        return NO_DETAILS

    def state_columns(self, line: str) -> Mapping[str, ColumnType]:
        """What a row for this line's state may hold."""
        raise NotImplementedError

    def all_state_columns(self, line: str) -> Mapping[str, ColumnType]:
        """With those that the stage's `transitions` and `campaign_sizes` read."""
        named = () if self.runs_loads(line) else self.settings.neighbour_columns
        columns = self.settings.rule_columns
        own: dict[str, ColumnType] = {n: "number" if columns[n].is_number else "text" for n, *_ in named}
        return {**own, **self.state_columns(line)}

    def read_state(self, given: Given) -> State:
        """Raises `InputError`."""
        raise NotImplementedError

    def sequel(self, spec: SpecT, op: Operation) -> StandIn | None:
        """Next to no work, after which the line is set up as it was after this operation."""
        return None

    @property
    def restart(self) -> tuple[str, float] | None:
        """Where a campaign cannot wait: the kind and minutes of the setup work that follows its end."""
        return None
