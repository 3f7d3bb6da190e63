"""A plain line's settings: the caster's, without those of casts."""

from collections.abc import Mapping
from typing import ClassVar

from millwise.stages.caster import model as caster

_OF_CASTS = ("turnaround", "cast_limit_t", "max_width_step_mm", "cast_column", "heat", "max_stand_min")


class Settings(caster.Settings):
    """Parallel lines that run one order at a time, with changeovers between families."""

    refused: ClassVar[Mapping[str, str]] = dict.fromkeys(
        _OF_CASTS, "belongs to casts, which a plain line does not have; use kind: caster"
    )

    kind: str = "line"
    # As class variables, these are no longer settings.
    turnaround: ClassVar[None] = None  # type: ignore[misc]
    cast_limit_t: ClassVar[None] = None  # type: ignore[misc]
    max_width_step_mm: ClassVar[None] = None  # type: ignore[misc]
    cast_column: ClassVar[None] = None  # type: ignore[misc]
    heat: ClassVar[None] = None  # type: ignore[misc]
    max_stand_min: ClassVar[None] = None  # type: ignore[misc]
