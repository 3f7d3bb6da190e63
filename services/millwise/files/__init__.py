"""Files in and out: plant files, order books, tables, events and plans."""
