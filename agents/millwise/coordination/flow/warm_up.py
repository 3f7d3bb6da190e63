"""Compiles or loads the flow planner's kernels, by running them on a plant with nothing in it."""

import numpy as np

from millwise.coordination.flow import dispatch, proposals  # noqa: F401 (so that no event waits for it)
from millwise.coordination.flow.arrays import (
    FIXED,
    LINE,
    MEASURE,
    PLANT,
    STAGE,
    TALLIED,
    Choices,
    Model,
    new_state,
)
from millwise.coordination.flow.kernel import anneal_slice
from millwise.coordination.flow.lags import ORIGIN, Lags
from millwise.search.rng import new_rng


def warm_up() -> None:
    model = Model(
        np.zeros(0, FIXED),
        np.zeros(0, STAGE),
        np.zeros(0, LINE),
        np.zeros((0, 1)),
        np.zeros((0, 1), MEASURE),
        np.zeros((0, 1, 2)),
        np.zeros((0, 2)),
        np.zeros((0, 1, 2)),
        np.zeros(1, PLANT),
    )
    choices = Choices.of(np.zeros(0, np.int32))
    rng, tally = new_rng(0), np.zeros((1, len(TALLIED)))
    anneal_slice(model, new_state(model), choices, choices, 0.0, False, rng, 0.0, 0, np.ones(1), tally)
    dispatch.dispatch_slice(model, dispatch.new_dispatch(model, np.zeros(0)), 0.0, rng, 0.0, 0, tally)
    lags = Lags()
    lags.tie(1, ORIGIN)
    lags.best_shifts([0.0])
