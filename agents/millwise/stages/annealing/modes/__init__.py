"""Temperatures, speeds and stringers, which follow from the order of the coils."""
