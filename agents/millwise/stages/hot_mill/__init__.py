"""The hot strip mill: slabs are rolled in product blocks, each on fresh rolls."""

ROUTE_POSITION = 20
