"""From a grid of cells to records: the header, units, numbers, times and names."""
