"""A quench-and-temper line, whose pieces walk through its furnaces without waiting."""

ROUTE_POSITION = 60
