"""The flow planner: one search over the coarse models of all stages, and the times for the whole plant."""
