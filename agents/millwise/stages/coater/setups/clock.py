"""Turns readings of the crews' work clock back into times."""

import numpy as np

from millwise.search.jit import Floats

_NOISE = 1e-7


class WorkClock:
    """One line's work clock. It reads 0 at `now`, and stands still from each `sample_start` to `start`."""

    def __init__(self, now: float, sample_start: Floats, start: Floats, end: Floats, slowdown: float):
        # Stretches in which the clock runs: a gap before each coil, the coil, and all time after the last.
        self._since = np.empty(2 * len(start) + 1)
        self._since[0], self._since[1::2], self._since[2::2] = now, start, end
        self._slowness = np.ones_like(self._since)
        self._slowness[1::2] = slowdown
        until = np.column_stack([sample_start, end]).ravel()
        worked = np.maximum(0.0, until - self._since[:-1]) / self._slowness[:-1]
        self._readings = np.concatenate([[0.0], np.cumsum(worked)])

    def change(self, began: Floats, work_min: Floats | float) -> tuple[list[float], list[float]]:
        """The starts and ends of changes. None starts in a sample run, or ends after one needlessly."""
        end = self._time(began + work_min, -_NOISE)
        return np.minimum(end, self._time(began, _NOISE)).tolist(), end.tolist()

    def _time(self, readings: Floats, lean: float) -> Floats:
        stretch = np.maximum(0, np.searchsorted(self._readings, readings + lean) - 1)
        into = np.maximum(0.0, readings - self._readings[stretch])
        times: Floats = self._since[stretch] + into * self._slowness[stretch]
        return times
