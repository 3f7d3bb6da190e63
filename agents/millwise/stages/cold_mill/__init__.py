"""A re-entrant cold mill with its batch annealing furnaces."""

ROUTE_POSITION = 30
