"""The plant file, its schema, and the changeover tables that it names."""
