"""The `millwise` command."""
