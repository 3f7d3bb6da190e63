"""`GET /metrics`, for Prometheus. A label holds only a fixed word, or a name from the plant file."""
