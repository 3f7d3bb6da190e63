"""The commands that run a service, or read and write its stored state."""
