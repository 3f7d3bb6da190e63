"""A planner's actions that are made of questions, events and the history."""
