"""The coordinator behind gRPC, in a process of its own."""
