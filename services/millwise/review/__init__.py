"""Judges a planner's own plan: times its running order, and finds the rules that it breaks."""
