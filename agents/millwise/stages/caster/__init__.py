"""Parallel casters, and any other line with a changeover table."""
