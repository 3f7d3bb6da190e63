"""The trade-off between hours late and gas."""
