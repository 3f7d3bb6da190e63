"""The service that clients call: it accepts events, has them planned, and publishes versions."""
