"""Parallel casters, and any other line with a changeover table."""

ROUTE_POSITION = 10
