"""The kinds of stage. A kind's modules load on first use, so that judging a plan loads no solver."""

import math
from collections.abc import Mapping
from difflib import get_close_matches
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, Protocol, cast

from pydantic import ValidationError

from millwise import stages
from millwise.plant.errors import Fault, InputError, faults_of
from millwise.plant.order import Order, read_order
from millwise.plant.plant import Plant
from millwise.plant.stage import StageSettings
from millwise.stages.common.checks import rules_of as rules_of
from millwise.stages.common.history import StageHistory
from millwise.stages.common.optimiser import StageOptimiser
from millwise.stages.common.sample import Sample


def _find_kinds() -> tuple[str, ...]:
    """Every package beside `common`, by its `ROUTE_POSITION` in a works, and those without one last."""
    names = [found.name for found in iter_modules(stages.__path__) if found.ispkg and found.name != "common"]
    packages = {name: import_module(f"millwise.stages.{name}") for name in names}
    return tuple(sorted(names, key=lambda name: (getattr(packages[name], "ROUTE_POSITION", math.inf), name)))


KINDS = _find_kinds()


def kernels_of(kind: str) -> str:
    """The kind in whose folder this kind's kernels are."""
    return str(getattr(import_module(f"millwise.stages.{kind}"), "KERNELS_OF", kind))


class Samples(Protocol):
    """A stage's `sample.py`."""

    VARIANTS: Mapping[str, int]
    """The forms of the stage's problem, the commonest first, each with its usual number of orders."""

    def sample(self, variant: str, orders: int, seed: int) -> Sample: ...


def settings_of(kind: str) -> type[StageSettings]:
    return cast(type[StageSettings], import_module(f"millwise.stages.{kind}.model").Settings)


def history_of(settings: StageSettings) -> StageHistory[Any, Any]:
    module = import_module(f"millwise.stages.{settings.kind}.history")
    return cast(StageHistory[Any, Any], module.History(settings))


def samples_of(kind: str) -> Samples:
    return cast(Samples, import_module(f"millwise.stages.{kind}.sample"))


def optimiser_of(kind: str) -> StageOptimiser[Any, Any]:
    return cast(StageOptimiser[Any, Any], import_module(f"millwise.stages.{kind}.optimiser").Optimiser())


def read_plant(document: Mapping[str, Any]) -> Plant:
    """Validates a plant file's content, tables in place. The inverse of `plant_document`."""
    given, faults = document.get("stages"), []
    read = {}
    for name, settings in given.items() if isinstance(given, Mapping) else ():
        kind = settings.get("kind", name) if isinstance(settings, Mapping) else name
        if kind not in KINDS:
            nearest = "".join(f"did you mean {word}? " for word in get_close_matches(str(kind), KINDS, 1))
            message = f"no kind of stage is called {kind!r}; {nearest}There are {', '.join(KINDS)}"
            faults.append(Fault(message, f"stages.{name}.kind"))
            continue
        try:
            whole = {**settings, "kind": kind} if isinstance(settings, Mapping) else settings
            read[name] = settings_of(kind).model_validate(whole)
        except ValidationError as error:
            faults += faults_of(error, ["stages", name])
    try:
        plant = Plant.model_validate({**document, "stages": read} if read or faults else document)
    except ValidationError as error:
        # With a stage at fault, findings about the stages as a whole would only mislead.
        found = [fault for fault in faults_of(error) if not faults or fault.field not in (None, "stages")]
        raise InputError(*faults, *found) from None
    if faults:
        raise InputError(*faults)
    return plant


def plant_document(plant: Plant) -> dict[str, Any]:
    """The plant as plain JSON values, tables in place."""
    return plant.model_dump(mode="json", by_alias=True)


def load_sample(sample: Sample) -> tuple[Plant, list[Order]]:
    plant = read_plant(sample.document())
    return plant, [read_order(plant, row["id"], row) for row in sample.rows]
