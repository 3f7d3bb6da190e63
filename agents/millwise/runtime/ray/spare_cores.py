"""On a cluster, the cores of other nodes run the same search from other seeds, as Ray tasks."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Generic, TypeVar

import ray

from millwise.runtime.agents.release import release, require_release
from millwise.search.budget import Budget, Countdown

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
_SHORTEST_S = 0.25  # a shorter search is over before a task has started
_MOST_TASKS = 8
_TRAVEL_S = 0.1  # kept back for the problem's way there and the result's way home
_GIVE_UP_S = 120.0  # a node's first task loads the kernels, or even compiles them
_REPORT_EVERY_S = 10.0


def _checked(wanted: str, search: Callable[..., _T], *given: object) -> _T:
    require_release(wanted)
    return search(*given)


class SpareCores(Generic[_T]):
    """Ray's calls block while its head is away, so they are made in a thread for which no search waits.

    No tasks are sent while earlier ones are out.
    """

    def __init__(self, search: Callable[..., _T], about: Mapping[str, str]) -> None:
        """`search` takes the seconds, a seed, and what `beside` is given. `about` goes into the log."""
        self._about, self._node = about, ray.get_runtime_context().get_node_id()
        elsewhere = {"ray.io/node-id": f"!{self._node}"}
        self._task: Any = ray.remote(num_cpus=1, max_retries=0, label_selector=elsewhere)(_checked)
        self._search = release(), search
        self._thread = ThreadPoolExecutor(1, "spare-cores")
        self._errand: Future[None] | None = None
        self._tally: Counter[str] = Counter(sent=0, in_time=0, better=0)
        self._next_report = 0.0

    def beside(
        self, own: Callable[[], _T], value: Callable[[_T], Any], budget: Budget, seed: int, *given: object
    ) -> list[_T]:
        """The results of the search here and of the tasks that are back when it ends, the best first."""
        busy = self._errand is not None and not self._errand.done()
        if busy or budget.moves is not None or budget.seconds < _SHORTEST_S:
            return [own()]
        found: list[_T] = []
        self._errand = self._thread.submit(self._search_elsewhere, budget.start(), seed, given, found)
        results = [here := own(), *found]
        if results[1:]:
            results.sort(key=value)
        self._count(in_time=len(results) - 1, better=results[0] is not here)
        return results

    def _search_elsewhere(
        self, countdown: Countdown, seed: int, given: tuple[object, ...], found: list[_T]
    ) -> None:
        out = []
        try:
            if (spare := self._spare_cores()) < 1:
                return
            shared = [ray.put(argument) for argument in given]
            if countdown.over or (seconds := 0.9 * countdown.left().seconds - _TRAVEL_S) <= 0:
                return
            seeds = (seed + 7919 * n for n in range(1, spare + 1))
            out = [self._task.remote(*self._search, seconds, other, *shared) for other in seeds]
            self._tally["sent"] += len(out)
            while out and (back := ray.wait(out, timeout=seconds + _GIVE_UP_S)[0]):
                out.remove(back[0])
                found.append(ray.get(back[0]))
        except Exception as error:
            _log.warning("a search on a spare core failed: %s", type(error).__name__, extra=self._about)
        finally:
            for task in out:
                ray.cancel(task, force=True)

    def _spare_cores(self) -> int:
        """Agents reserve no cores, so those of this node, where it is searching, only look free."""
        nodes = ray.nodes()  # type: ignore[no-untyped-call]
        here = sum(node["Resources"].get("CPU", 0) for node in nodes if node["NodeID"] == self._node)
        return min(_MOST_TASKS, int(ray.available_resources().get("CPU", 0) - here))

    def _count(self, in_time: int, better: int) -> None:
        self._tally.update(in_time=in_time, better=int(better))
        if self._tally["sent"] and (now := time.monotonic()) >= self._next_report:
            self._next_report = now + _REPORT_EVERY_S
            _log.info("searches on spare cores so far", extra={**self._about, **self._tally})
