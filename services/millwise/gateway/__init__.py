"""The service: `PlantService` holds a plant's state and keeps it planned; gRPC and HTTP are ways to it."""
