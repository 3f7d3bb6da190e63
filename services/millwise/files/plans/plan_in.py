"""Reads a plan's JSON back, to be checked as it stands."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple

import orjson
from pydantic import ConfigDict, Field, ValidationError

from millwise.files.notices import did_you_mean, notice, quoted
from millwise.files.text import decode_surely
from millwise.plant.base import Minutes, Model, Name
from millwise.plant.errors import Fault, InputError, faults_of
from millwise.plant.plant import Plant
from millwise.plant.schedule import Activity, Operation, Schedule

NEEDS_DONE = "this plan began from a file of what is done; give that file too, as --done"
_NOT_DETAILS = ("number", "reported", "scrapped", "line_ready", "order_ready")


class _Timed(Model):
    model_config = ConfigDict(extra="allow")

    stage: Name
    line: Name
    start: str
    end: str

    @property
    def details(self) -> dict[str, Any]:
        return {key: value for key, value in (self.model_extra or {}).items() if key not in _NOT_DETAILS}


class _Operation(_Timed):
    order: Name
    campaign: Name | None = None
    paused_min: Minutes = 0


class _Activity(_Timed):
    kind: Name
    order: Name | None = None


class _Unplanned(Model):
    model_config = ConfigDict(extra="ignore")

    order: Name
    reason: str = ""


class _Document(Model):
    model_config = ConfigDict(extra="ignore")

    operations: list[_Operation]
    activities: list[_Activity] = Field(default_factory=list)
    unplanned: list[_Unplanned] = Field(default_factory=list)
    kpis: dict[str, Any] = Field(default_factory=dict)
    from_done: bool = False
    version: Annotated[int, Field(ge=0)] = 1


class GivenPlan(NamedTuple):
    schedules: Mapping[str, Schedule]
    unplanned: Mapping[str, str]
    stated_cost: float | None


def is_json(data: bytes) -> bool:
    """By content, in any Unicode encoding: an object, or an array of objects."""
    return bool(re.match(rb"[\xef\xbb\xbf\xfe\xff\0\s]*(?:\[[\0\s]*)?\{", data[:1000]))


def parse_plan(plant: Plant, data: bytes, file: str, *, with_done: bool = False) -> GivenPlan:
    """Raises `InputError` for what is no plan of this plant. Broken rules are left to the checker."""
    document = _validated(data, file)
    if faults := list(_faults(plant, document, file)):
        raise InputError(*faults)
    if document.from_done and not with_done:
        raise InputError(Fault(NEEDS_DONE, "from_done", file))
    if document.version > 1:
        notice(Fault("is a later version; the events that led to it are not known here", file=file))
    minutes = plant.timeline.parse
    operations: dict[str, list[Operation]] = defaultdict(list)
    counts: Counter[tuple[str, str]] = Counter()
    for op in sorted(document.operations, key=lambda op: minutes(op.start)):
        bare = Operation(op.order, op.stage, op.line, minutes(op.start), minutes(op.end))
        number = counts[op.order, op.stage]
        counts[op.order, op.stage] += 1
        operations[op.stage].append(
            bare._replace(campaign=op.campaign, details=op.details, number=number, paused_min=op.paused_min)
        )
    activities: dict[str, list[Activity]] = defaultdict(list)
    for a in document.activities:
        activities[a.stage].append(
            Activity(a.stage, a.line, a.kind, minutes(a.start), minutes(a.end), a.order, a.details)
        )
    cost = document.kpis.get("cost")
    return GivenPlan(
        {stage: Schedule.of(operations[stage], activities[stage]) for stage in plant.stages},
        {entry.order: entry.reason for entry in document.unplanned},
        cost if isinstance(cost, int | float) else None,
    )


def _validated(data: bytes, file: str) -> _Document:
    try:
        found = orjson.loads(decode_surely(data, file))
        if not isinstance(found, dict):
            raise InputError(Fault('a plan is an object, as {"operations": [...]}', file=file))
        return _Document.model_validate(found)
    except orjson.JSONDecodeError as error:
        raise InputError(Fault(f"is not valid JSON: {error.msg}", file=file, row=error.lineno)) from None
    except ValidationError as error:
        raise InputError(*(fault._replace(file=file) for fault in faults_of(error))) from None


def _faults(plant: Plant, document: _Document, file: str) -> Iterator[Fault]:
    for key, entries in (("operations", document.operations), ("activities", document.activities)):
        for n, entry in enumerate(entries):
            for field, message in _entry_faults(plant, entry):
                yield Fault(message, f"{key}.{n}.{field}", file)


def _entry_faults(plant: Plant, entry: _Timed) -> Iterator[tuple[str, str]]:
    if entry.stage not in plant.stages:
        yield "stage", f"no stage is called {quoted(entry.stage)}{did_you_mean(entry.stage, plant.stages)}"
    elif isinstance(entry, _Activity) and plant.stage_of.get(entry.line) != entry.stage:
        yield "line", f"{entry.stage} has no line called {quoted(entry.line)}"
    for field, text in (("start", entry.start), ("end", entry.end)):
        try:
            plant.timeline.parse(text)
        except ValueError as error:
            yield field, str(error)
    for key, value in entry.details.items():
        nested = value.values() if isinstance(value, dict) and isinstance(entry, _Operation) else [value]
        if any(isinstance(member, dict | list) for member in nested):
            yield key, "must be a text or a number"
