"""Seeded generators of whole plants. Nothing here is a real plant's data."""

from millwise.samples.aluminium import aluminium_plant
from millwise.samples.generated import Generated
from millwise.samples.steel import steel_works

__all__ = ["Generated", "aluminium_plant", "steel_works"]
