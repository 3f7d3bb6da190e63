"""The service: `Desk` holds a plant's state and keeps it planned; gRPC and HTTP are ways to it."""
