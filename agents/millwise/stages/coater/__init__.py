"""A coil coating line with shuttle tanks, whose setup work may run during production."""

ROUTE_POSITION = 50
