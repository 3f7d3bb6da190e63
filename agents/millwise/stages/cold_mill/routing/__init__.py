"""Finds places for a coil's steps that keep them in turn."""
