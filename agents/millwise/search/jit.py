"""The three ways in which Millwise compiles a function, and the types of a kernel's arrays."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from millwise.search.linking import Linkable

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]

wide = cast(Callable[[Any], int], np.int64)
"""Makes a 64-bit integer in a kernel, so that nothing is compiled again for another width."""

_F = TypeVar("_F", bound=Callable[..., Any])

# Without reference counting a kernel cannot allocate, but passing arrays costs nothing: with it, each
# call does atomic work for every array in a tuple, which is most of a small function's time.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _F) -> _F:
    """An entry point that Python calls. Cached on disk; the caller allocates all its arrays."""
    return cast(_F, numba.njit(cache=True, **_OPTIONS)(function))


def part(function: _F) -> _F:
    """A function that only kernels call."""
    return cast(_F, Linkable(function, **_OPTIONS))


def inline(function: _F) -> _F:
    """A small function that only kernels call, and that LLVM always inlines."""
    return cast(_F, Linkable(function, forceinline=True, **_OPTIONS))
