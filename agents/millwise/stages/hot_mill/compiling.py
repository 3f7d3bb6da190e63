"""`search.jit`'s decorators, with one compilation for each function.

Numba compiles a function again for every constant and every width of integer that it is called with.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types

from millwise.search import jit

_F = TypeVar("_F", bound=Callable[..., Any])


def _widened(argument: Any) -> Any:
    return types.int64 if isinstance(argument, types.Integer) else types.unliteral(argument)


def _once(function: _F) -> _F:
    dispatcher: Any = function
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: resolve(tuple(map(_widened, arguments)), named)
    return function


def kernel(function: _F) -> _F:
    return _once(jit.kernel(function))


def part(function: _F) -> _F:
    return _once(jit.part(function))


def inline(function: _F) -> _F:
    return _once(jit.inline(function))
