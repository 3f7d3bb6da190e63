"""Reads the file of what a running plant has done and has under way."""

from millwise.files.done.loading import load_done

__all__ = ["load_done"]
