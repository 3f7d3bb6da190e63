"""Seeded generators of whole plants. Nothing here is a real plant's data."""

from millwise.samples.aluminium import aluminium_plant
from millwise.samples.flow_shops import flow_shop, hybrid_flow_shop
from millwise.samples.generated import Generated
from millwise.samples.melting import melt_shop
from millwise.samples.plain_works import six_stages
from millwise.samples.steel import steel_works

__all__ = [
    "Generated",
    "aluminium_plant",
    "flow_shop",
    "hybrid_flow_shop",
    "melt_shop",
    "six_stages",
    "steel_works",
]
