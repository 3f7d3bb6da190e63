"""Settings of the tests' own processes."""

import gc


def pytest_collection_finish():
    """Collecting garbage among the objects of Numba and of the imports takes a tenth of the tests' time."""
    gc.freeze()
    gc.set_threshold(50_000)
