"""The agents as Ray actors: starting Ray safely, their gRPC servers, and their supervision."""
