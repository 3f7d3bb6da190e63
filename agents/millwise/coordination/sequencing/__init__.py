"""The planner's own sequences: where orders fit, what a move does to a line, and how its pins are kept."""
