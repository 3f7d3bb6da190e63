"""Plans as JSON, CSV and workbooks, written and read back."""
