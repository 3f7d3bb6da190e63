"""Settings of the tests' own processes."""

import gc

from hypothesis import settings

# Seeded, and never failed for being slow.
settings.register_profile("seeded", deadline=None, derandomize=True, database=None)
settings.load_profile("seeded")

# Collecting garbage among the objects of Numba and of the imports would take a tenth of the tests' time,
# and a third of the time that each worker needs to find them.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()
