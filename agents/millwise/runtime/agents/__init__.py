"""The agents behind gRPC."""
