# SPDX-License-Identifier: GPL-3.0-or-later
"""YAML as text, lists and dictionaries, read in time and memory in proportion to its size."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

MAX_BYTES = 1 << 23
MAX_VALUES = 1 << 19
MAX_DEPTH = 16

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class _Size(NamedTuple):
    values: int
    characters: int
    depth: int = 0


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Reader:
    """An alias counts as a copy of what it stands for, since that is what a user of it meets."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, _Size]] = {}
        self._values = self._characters = self._deepest = 0

    def _count(self, size: _Size, depth: int) -> None:
        self._values += size.values
        self._characters += size.characters
        self._deepest = max(self._deepest, depth + size.depth)
        if self._deepest > MAX_DEPTH:
            raise ValueError(f"is nested too deeply; the limit is {MAX_DEPTH} levels")
        if self._values > MAX_VALUES or self._characters > MAX_BYTES:
            raise ValueError(
                f"is too large; with its aliases written out, the limits are {MAX_VALUES:,} values "
                f"and {MAX_BYTES:,} characters"
            )

    def _items(self, depth: int) -> Iterator[Any]:
        self._count(_Size(1, 0, 1), depth)
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self.node(event, depth + 1)

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping, items = {}, self._items(depth)
        for key in items:
            if not isinstance(key, str):
                raise ValueError("has a list or a mapping where a key must be")
            if key in mapping:
                raise ValueError(f"{key}: is given twice")
            mapping[key] = next(items)
        return mapping

    def node(self, event: Any, depth: int = 0) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise ValueError(
                    f"line {_line(event)}: *{event.anchor} stands for nothing before it"
                )
            value, size = self._anchors[event.anchor]
            self._count(size, depth)
            return value
        before, self._deepest = _Size(self._values, self._characters, self._deepest), depth
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
            self._count(_Size(1, len(value)), depth)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = list(self._items(depth))
        else:
            value = self._mapping(depth)
        if event.anchor:
            added = self._values - before.values, self._characters - before.characters
            self._anchors[event.anchor] = value, _Size(*added, self._deepest - depth)
        self._deepest = max(self._deepest, before.depth)
        return value


def load(text: str) -> Any:
    """Every scalar stays text, and no object is built. What is wrong raises ValueError."""
    events: Iterator[Any] = yaml.parse(text, _Parser)
    documents: list[Any] = []
    try:
        for event in events:
            if isinstance(event, yaml.NodeEvent):
                if documents:
                    raise ValueError(f"line {_line(event)}: a second document begins")
                documents.append(_Reader(events).node(event))
    except yaml.MarkedYAMLError as error:
        if not (mark := error.problem_mark):
            raise ValueError(error.problem) from None
        # libyaml does not say which character, and a tab is hard to see.
        named = f"found character {text[mark.index : mark.index + 1]!r} that"
        problem = str(error.problem).replace("found character that", named)
        raise ValueError(f"line {mark.line + 1}: {problem}") from None
    except yaml.YAMLError as error:
        raise ValueError(str(error).splitlines()[0]) from None
    return documents[0] if documents else None
