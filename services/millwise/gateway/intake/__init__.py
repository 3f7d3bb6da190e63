"""Judges and stores new events."""
