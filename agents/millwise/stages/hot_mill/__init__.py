"""The hot strip mill: slabs are rolled in product blocks, each on fresh rolls."""
