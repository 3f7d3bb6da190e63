"""Settings of the tests' own processes."""

import gc

# Collecting garbage among the objects of Numba and of the imports would take a tenth of the tests' time,
# and a third of the time that each worker needs to find them.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()
