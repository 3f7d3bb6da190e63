"""The gRPC port, which serves `millwise.v1`."""
