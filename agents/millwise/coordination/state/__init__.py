"""The working state of the plant: its revision by events, routes, calendars and pins."""
