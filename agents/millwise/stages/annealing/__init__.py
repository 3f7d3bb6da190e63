"""Parallel continuous annealing lines: coils welded end to end, with a stringer between misfits."""

ROUTE_POSITION = 40
