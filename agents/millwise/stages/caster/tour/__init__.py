"""Lines without casts, where one order follows another at the price of a changeover."""
