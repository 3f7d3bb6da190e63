"""Whole blocks: the rules inside one, and how they are formed, mended and broken in."""
