"""Answers the planner's questions, and changes nothing."""
