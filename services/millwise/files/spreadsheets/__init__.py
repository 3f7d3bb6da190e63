"""From a CSV file or a workbook to grids of cells."""
