"""Gives the coordinator its work: repairs first, then questions, then improvement."""
