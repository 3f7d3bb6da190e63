"""Messages between the gateway and its coordinator's process, which name what the other end holds already.

Both ends keep the facts and plans of the last message in each direction that had any. Their parts then
travel as numbers. So a version costs only what has changed, and what has not changed is the same object as
before, which the checker and the journal rely on to skip it. The ends stay in step as long as messages with
facts or plans never cross.

These are pickles: use them only on a socket pair between a process and its own child.
"""

import io
import itertools
import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from functools import partial
from typing import Any, NamedTuple

from millwise.coordination.facts import Facts
from millwise.plant.plan import Change, Plan
from millwise.plant.schedule import Activity, Block, Operation, Schedule
from millwise.plant.table import Columns, Table


class Parcels:
    """One end. The other has the opposite `first`."""

    def __init__(self, *, first: bool) -> None:
        self._out, self._in = int(first), int(not first)
        self._parts: list[list[object]] = [[], []]
        self._held: list[object] = []
        self._places: dict[int, int] = {}

    def pack(self, message: object) -> bytes:
        """What is packed must be sent."""
        if not self._places:
            self._places = dict(zip(map(id, self._held), itertools.count()))
        packer = _Packer(file := io.BytesIO(), self._places)
        packer.dump(message)
        packer.dump(wholes := list(packer.wholes))
        self._keep(self._out, wholes)
        return file.getvalue()

    def unpack(self, parcel: bytes) -> Any:
        unpacker = _Unpacker(io.BytesIO(parcel), self._held)
        message = unpacker.load()
        self._keep(self._in, unpacker.load())
        return message

    def _keep(self, direction: int, wholes: Sequence[Facts | Plan]) -> None:
        if wholes:
            self._parts[direction] = [part for whole in wholes for part in _parts_of(whole)]
            self._held, self._places = self._parts[0] + self._parts[1], {}


def _parts_of(whole: Facts | Plan) -> Iterable[object]:
    if isinstance(whole, Plan):
        return whole, *whole.schedules.values()
    entries = whole.entries.values()
    return whole, whole.plant, whole.retired, *whole.stops.values(), *entries, *[its.order for its in entries]


class _Call(NamedTuple):
    """Arrives as its result."""

    function: Any
    arguments: tuple[Any, ...]


def _held(place: int) -> object:
    raise NotImplementedError("`_Unpacker` puts its own look-up in the place of this name")


def _looked_up(held: Callable[[int], Any], keys: Iterable[str], values: Iterable[object]) -> dict[str, Any]:
    return {key: held(its) if isinstance(its, int) else its for key, its in zip(keys, values, strict=True)}


def _fields(thing: Any, **replaced: object) -> tuple[Any, ...]:
    return tuple(replaced.get(its.name, getattr(thing, its.name)) for its in fields(thing))


def _plain(rows: Iterable[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """Named tuples take twice as long."""
    return list(map(tuple, rows))


def _rows(kind: type[tuple[Any, ...]], plain: Iterable[tuple[Any, ...]]) -> tuple[Any, ...]:
    return tuple(map(partial(tuple.__new__, kind), plain))


def _schedule(tables: Mapping[str, tuple[Columns, Columns]], unplanned: Mapping[str, str]) -> Schedule:
    blocks = {
        line: Block(Table.of_columns(Operation, a), Table.of_columns(Activity, b))
        for line, (a, b) in tables.items()
    }
    return Schedule.of_blocks(blocks, unplanned)


class _Packer(pickle.Pickler):
    def __init__(self, file: io.BytesIO, places: Mapping[int, int]) -> None:
        """`places` numbers what the other end holds, by the `id` of the object here."""
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.wholes: list[Facts | Plan] = []
        self._places = places

    def reducer_override(self, thing: Any) -> Any:
        kind = type(thing)
        if kind is _Call:
            return tuple(thing)
        if kind is Facts or kind is Plan:
            self.wholes.append(thing)
        if (place := self._places.get(id(thing))) is not None:
            return _held, (place,)
        if kind is Facts:
            place = self._places.get(id(thing.retired))
            retired = thing.retired if place is None else _Call(_held, (place,))
            entries, stops = self._by_place(thing.entries), self._by_place(thing.stops)
            return Facts, _fields(thing, entries=entries, stops=stops, retired=retired)
        if kind is Plan:
            return Plan, _fields(thing, changes=_Call(_rows, (Change, _plain(thing.changes))))
        if isinstance(thing, Schedule):
            tables = {
                line: (b.operation_table.columns, b.activity_table.columns)
                for line, b in thing.blocks.items()
            }
            return _schedule, (tables, thing.unplanned)
        return NotImplemented

    def _by_place(self, things: Mapping[str, object]) -> _Call:
        """Pickle does not ask `reducer_override` about tuples and sets, and asking for each entry is slow."""
        values = things.values()
        return _Call(_looked_up, (_held, list(things), list(map(self._places.get, map(id, values), values))))


class _Unpacker(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, held: Sequence[object]) -> None:
        super().__init__(file)
        self._held = held

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return self._held.__getitem__ if found is _held else found
