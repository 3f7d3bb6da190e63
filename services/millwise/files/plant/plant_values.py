"""Reads each value of a plant file as what its key is meant to hold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, time
from functools import cache
from typing import Any, Literal, get_args, get_origin
from zoneinfo import ZoneInfo

from pydantic.fields import FieldInfo

from millwise.files.notices import did_you_mean, quoted
from millwise.files.plant.yaml_tree import Node
from millwise.files.tables.cells import Conventions, as_flag
from millwise.files.tables.columns import Wanted, choices
from millwise.files.tables.number_cells import NumberStyle
from millwise.files.tables.time_cells import TimeStyle, time_of_day
from millwise.files.tables.units import Unit, squashed
from millwise.plant.base import Model
from millwise.plant.errors import Fault
from millwise.plant.file_format import FileFormat

Place = tuple[str | int, ...]
_SAME_WORDS = {
    ".": "point",
    ",": "comma",
    "dot": "point",
    **{
        day: day[:3] for day in ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
    },
}


def dotted(place: Place) -> str:
    return ".".join(map(str, place))


@cache
def keys_of(model: type[Model]) -> dict[str, FieldInfo]:
    return {info.alias or name: info for name, info in model.model_fields.items()}


@dataclass
class Values:
    """Turns nodes into the plain values that pydantic validates. A value at fault becomes `None`."""

    file: str
    given: Conventions = field(default_factory=lambda: Conventions(FileFormat(), ZoneInfo("UTC")))
    faults: list[Fault] = field(default_factory=list)
    explained: set[str] = field(default_factory=set)
    """The places about which pydantic would only repeat one of `faults`."""

    def refuse(self, message: str, node: Node, place: Place) -> None:
        self.faults.append(Fault(message, dotted(place) or None, self.file, node.line))
        self.explained.add(dotted(place))

    def read(self, node: Node, annotation: Any, place: Place) -> Any:
        options = list(choices(annotation))
        models = [option for option in options if isinstance(option, type) and issubclass(option, Model)]
        if node.value is None:
            return None
        if models and isinstance(node.value, list) and (key := getattr(models[0], "list_key", None)):
            return {key: self.read(node, keys_of(models[0])[key].annotation, place)}
        if models and (isinstance(node.value, dict) or len(options) == 1):
            return self.settings(node, models[0], place)
        if get_origin(options[0]) is tuple:
            members = node.value if isinstance(node.value, list) else [node]
            return [
                self.read(member, get_args(options[0])[0], (*place, n)) for n, member in enumerate(members)
            ]
        if get_origin(options[0]) is dict:
            named = self.mapping(node, place).items()
            return {key: self.read(member, get_args(options[0])[1], (*place, key)) for key, member in named}
        if not isinstance(node.value, str):
            return self.refuse(
                "must be one value; put a text that holds brackets or ': ' in quotes", node, place
            )
        try:
            return self._scalar(node.value.strip(), options, place)
        except ValueError as error:
            return self.refuse(str(error), node, place)

    def cell(self, node: Node, wanted: Wanted, unit: Unit | None, place: Place) -> str:
        """A value that stands for a cell of the order book, in plain spelling. Empty if it is at fault."""
        text = self.read(node, str, place) or ""
        try:
            if not text or wanted.type == "text":
                return text
            if wanted.type in ("flag", "time"):
                return as_flag(text) if wanted.type == "flag" else self._times.read(text)
            parts = text.split("|") if wanted.type == "numbers" else [text]
            return "|".join(self._number(part.strip(), wanted, unit) for part in parts)
        except ValueError as error:
            self.refuse(str(error), node, place)
            return ""

    def mapping(self, node: Node, place: Place) -> dict[str, Node]:
        if isinstance(node.value, dict | None):
            return node.value or {}
        self.refuse("must hold keys with their values, as `key: value`", node, place)
        return {}

    def settings(
        self,
        node: Node,
        model: type[Model],
        place: Place,
        special: dict[str, Callable[[Node], Any]] | None = None,
    ) -> dict[str, Any]:
        """A key without a value counts as left out. `special` reads some keys in its own way."""
        keys, found = keys_of(model), {}
        for key, member in self.mapping(node, place).items():
            if reason := getattr(model, "refused", {}).get(key):
                self.refuse(reason, member, (*place, key))
            elif key not in keys:
                self.unknown_key(key, member, list(keys), place)
            elif special and key in special:
                found[key] = special[key](member)
            else:
                found[key] = self.read(member, keys[key].annotation, (*place, key))
        return {key: value for key, value in found.items() if value is not None}

    def unknown_key(self, key: str, node: Node, known: list[str], place: Place) -> None:
        if key[:1].isdigit() and node.value is None:
            advice = (
                "; inside { } a comma parts the keys, so write a decimal point and no mark between thousands"
            )
        elif ":" in key:
            advice = "; a space must follow the colon"
        elif advice := did_you_mean(key, known):
            self.explained.add(dotted((*place, advice.split()[-1].rstrip("?"))))
        else:
            advice = f"; there are {', '.join(known)}"
        self.refuse(f"no key is called {quoted(key)}{advice}", node, (*place, key[:60]))

    def _scalar(self, text: str, options: list[Any], place: Place) -> str:
        words = [word for option in options if get_origin(option) is Literal for word in get_args(option)]
        meant = squashed(_SAME_WORDS.get(text.lower(), text))
        if word := next((word for word in words if squashed(str(word)) == meant), None):
            return str(word)
        if float in options or int in options:
            return self._number(
                text, Wanted(_name(place), "whole" if int in options else "number", (), tuple(words))
            )
        if words:
            raise ValueError(f"{quoted(text)} is none of {', '.join(words)}{did_you_mean(text, words)}")
        if bool in options:
            return as_flag(text)
        if datetime in options:
            moment = self._times.read(text)
            return moment if "T" in moment else self._times.local(datetime.fromisoformat(moment))
        if time in options:
            return (datetime.min + time_of_day(text)).time().isoformat()  # noqa: DTZ901 - only the clock is kept
        return text

    @property
    def _times(self) -> TimeStyle:
        return TimeStyle(self.given.zone, self.given.files.date_order, self.given.files.clock_change)

    def _number(self, text: str, wanted: Wanted, unit: Unit | None = None) -> str:
        """In YAML a point is a decimal point, whatever the plant's tables use."""
        mark = "point" if "," not in text else self.given.files.decimal_mark
        return NumberStyle(wanted, mark, unit).read(
            text.replace("_", "") if text.replace("_", "").isdigit() else text
        )


def _name(place: Place) -> str:
    return next(part for part in reversed(place) if isinstance(part, str))
