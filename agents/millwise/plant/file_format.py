"""How a plant's own files are written."""

from millwise.plant.base import Model


class FileFormat(Model):
    """Settles what a file leaves open."""
