"""Faults at chosen points of a service that has a standby. Run it with `python -m benchmarks.failover`."""
