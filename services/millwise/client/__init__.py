"""A client of the service. It imports no solver, and starts at once."""

from millwise.client.client import Client
from millwise.client.connection import DEFAULT_ADDRESS, Credentials, ServiceError

__all__ = ["DEFAULT_ADDRESS", "Client", "Credentials", "ServiceError"]
