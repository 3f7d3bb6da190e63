"""What lies between slabs: changeovers, and the borders of heats."""
