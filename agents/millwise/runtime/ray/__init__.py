"""Starts Ray, and places and watches the agents on it."""
