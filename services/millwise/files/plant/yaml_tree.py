"""YAML in which every value stays text until we know what it is meant to be.

YAML's own guesses would make 360 of `06:00`, false of a line called `NO` and 8 of `010`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import yaml

from millwise.files import limits
from millwise.files.notices import quoted
from millwise.plant.errors import Fault, InputError

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_MERGE = "<<"


@dataclass(frozen=True)
class Node:
    value: "str | list[Node] | dict[str, Node] | None"
    line: int
    """Of its key, if it has one."""
    size: int = 1
    """How many values it stands for."""
    depth: int = 0


def parse_yaml(text: str, file: str) -> tuple[Node, list[Fault]]:
    """The document and its repeated keys. Raises `InputError` if it is no YAML or passes a limit."""
    text = text.replace("\xa0", " ")
    try:
        builder = _Builder(yaml.parse(text, _LOADER), file)
        return builder.document(), builder.repeated
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_fault(error, text, file)) from None
    except yaml.YAMLError:
        rows = enumerate(text.split("\n"), 1)
        row = next((n for n, line in rows if not line.replace("\t", " ").isprintable()), None)
        raise InputError(Fault("holds a control character", file=file, row=row)) from None


def _syntax_fault(error: yaml.MarkedYAMLError, text: str, file: str) -> Fault:
    lines = text.split("\n")
    row = min(error.problem_mark.line + 1, len(lines)) if error.problem_mark else 1
    line = lines[row - 1]
    if "\t" in line[: len(line) - len(line.lstrip())]:
        return Fault("is indented with a tab; YAML needs spaces", file=file, row=row)
    message = f"is not valid YAML: {error.problem}"
    if error.context_mark and error.context_mark.line + 1 != row:
        message += f" ({error.context} that begins in row {error.context_mark.line + 1})"
    if "mapping values" in message:
        message += "; check the indentation, and put a text that holds ': ' in quotes"
    elif "escape" in message or "hex" in message:
        message += "; write a path with / or in 'single quotes'"
    return Fault(message, file=file, row=row)


@dataclass
class _Builder:
    events: Iterator[yaml.Event]
    file: str
    repeated: list[Fault] = field(default_factory=list)
    _anchors: dict[str, Node] = field(default_factory=dict)
    _values: int = 0

    def document(self) -> Node:
        found = Node(None, 1)
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, 0)
                if found.value is not None and node.value is not None:
                    raise self._refusal("begins a second document; a plant file holds one", event)
                found = found if node.value is None else node
        return found

    def _refusal(self, message: str, event: yaml.Event) -> InputError:
        return InputError(Fault(message, file=self.file, row=_line(event)))

    def _node(self, event: yaml.Event, level: int) -> Node:
        if isinstance(event, yaml.AliasEvent):
            if (node := self._anchors.get(event.anchor or "")) is None:
                raise self._refusal(f"no anchor &{event.anchor} stands before this alias", event)
            self._count(node.size, level + node.depth, event)
            return Node(node.value, _line(event), node.size, node.depth)
        self._count(1, level, event)
        if (tag := getattr(event, "tag", None)) and not tag.removeprefix("tag:yaml.org,2002:").isalpha():
            raise self._refusal(
                f"the tag {quoted(tag)} is not known; put a text that begins with ! in quotes", event
            )
        if isinstance(event, yaml.ScalarEvent):
            node = Node(None if event.value in _NULLS and not event.style else event.value, _line(event))
        else:
            node = self._collection(event, level)
        if anchor := getattr(event, "anchor", None):
            self._anchors[anchor] = node
        return node

    def _count(self, values: int, depth: int, event: yaml.Event) -> None:
        self._values += values
        if depth > limits.NESTING:
            raise self._refusal(f"is nested deeper than the limit of {limits.NESTING} levels", event)
        if self._values > limits.PLANT_VALUES:
            raise self._refusal(
                f"holds, aliases included, more than the limit of {limits.PLANT_VALUES:,} values", event
            )

    def _collection(self, start: yaml.Event, level: int) -> Node:
        members = []
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            members.append(self._node(event, level + 1))
        size, depth = 1 + sum(m.size for m in members), 1 + max((m.depth for m in members), default=0)
        value = members if isinstance(start, yaml.SequenceStartEvent) else self._mapping(members)
        return Node(value, _line(start), size, depth)

    def _mapping(self, members: list[Node]) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key, member in zip(members[::2], members[1::2], strict=True):
            if not isinstance(key.value, str):
                raise InputError(Fault("a key must be a name", file=self.file, row=key.line))
            name = key.value.strip()
            if name == _MERGE:
                for base in member.value if isinstance(member.value, list) else [member]:
                    if not isinstance(base.value, dict):
                        raise InputError(
                            Fault("<< merges keys with their values", file=self.file, row=key.line)
                        )
                    merged = base.value | merged
            elif name in own:
                self.repeated.append(
                    Fault(f"is also given in row {own[name].line}", name, self.file, key.line)
                )
            else:
                own[name] = Node(member.value, key.line, member.size, member.depth)
        return merged | own


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1
