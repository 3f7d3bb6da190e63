"""Tanks, and the crews that change them."""
