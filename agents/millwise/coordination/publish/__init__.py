"""Checks a draft and makes the next version of it."""
