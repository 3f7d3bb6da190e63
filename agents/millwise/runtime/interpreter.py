"""Settings of the interpreter for a process that must answer quickly."""

import gc
import sys


def keep_pauses_short() -> None:
    """Call it once all is imported."""
    sys.setswitchinterval(0.0003)  # each time the loop wakes, it waits this long for a thread that is at work
    gc.collect()
    gc.freeze()  # a full collection would otherwise walk every imported module, with all threads stopped
    gc.set_threshold(2000, 1, 5000)  # the young are few, and a full collection is rare
