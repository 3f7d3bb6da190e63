"""Measurements. Each module is one command: `python -m benchmarks.NAME --help`."""

import os

os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")  # or gRPC comments on each process that is started
