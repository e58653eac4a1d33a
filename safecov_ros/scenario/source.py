"""Reads YAML in any common encoding into plain data, and records the line of every key."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from .errors import ScenarioError

MAX_FILE_BYTES = 4_000_000
MAX_DEPTH = 32
MAX_VALUES = 500_000  # after aliases are expanded

_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_REAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Return a file's text, from UTF-8, UTF-16 or UTF-32.

    Bytes of a legacy code page become U+FFFD, which is harmless in a comment and which no key,
    name or number accepts.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ScenarioError("", f"cannot be read ({error.strerror})", "check the path") from None
    if len(raw) > MAX_FILE_BYTES:
        raise ScenarioError("", f"is over {MAX_FILE_BYTES // 10**6} MB", "give a smaller file")
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding, errors="replace")
    if b"\0" in raw[:2]:  # UTF-16 without a byte order mark
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le", errors="replace")
    text = raw.decode("utf-8-sig", errors="replace").rstrip("\x1a")
    if "\ufffd" in text:  # a legacy code page, whose bytes may also decode as control characters
        return re.sub("[\x80-\x9f\u2028\u2029\ufffe\uffff]", "\ufffd", text)
    return text


def parse_yaml(text: str) -> tuple[Any, dict[str, int]]:
    """Return the data in a YAML text, and the line of each dotted key.

    Scalars follow YAML 1.2, so `2e-3` is a number and a robot may be called `no`.
    """
    builder = _Builder(yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
    try:
        return builder.document(), builder.lines
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text) from None
    except (yaml.YAMLError, UnicodeError):
        raise ScenarioError("", "holds characters that are not text", "save it as UTF-8") from None


def child(key: str, name: str | int) -> str:
    """Return the dotted key of a mapping's entry or a list's item."""
    if isinstance(name, int):
        return f"{key}[{name}]"
    return f"{key}.{name}" if key else name


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> ScenarioError:
    line = error.problem_mark.line if error.problem_mark else 0
    if "nesting depth" in str(error.problem):  # a newer libyaml reads ahead to a limit of its own
        return _too_deep(line + 1)
    written = "".join(text.splitlines()[line : line + 1])
    if "\t" in written:
        return ScenarioError("", "a tab is not allowed here", "indent with spaces", line=line + 1)
    if written.startswith("```"):
        return ScenarioError("", "``` is Markdown, not YAML", "remove such lines", line=line + 1)
    for number, above in enumerate(text.splitlines()[: line + 1], 1):
        if number >= line and "\xa0" in above.partition("#")[0]:
            return ScenarioError("", "holds a no-break space", "type a plain one", line=number)
    hint = "check the indentation, colons and brackets on this line and the one before"
    return ScenarioError("", f"not valid YAML ({error.problem})", hint, line=line + 1)


def _too_deep(line: int) -> ScenarioError:
    return ScenarioError("", f"nests over {MAX_DEPTH} deep", "flatten it", line=line)


def _scalar(event: Any) -> Any:
    text = event.value
    if event.style:  # quoted
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        return float(text)
    return _WORDS.get(text.lower(), text)


class _Builder:
    """Builds data from parser events, so that limits apply before anything large is made."""

    def __init__(self, events: Iterator[Any]) -> None:
        self.lines: dict[str, int] = {}
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                documents.append(self._value(next(self._events), "", 0))
        documents = [document for document in documents if document is not None]
        if len(documents) > 1:
            raise ScenarioError("", "holds several YAML documents", "remove the second '---'")
        return documents[0] if documents else None

    def _value(self, event: Any, key: str, depth: int) -> Any:
        line = event.start_mark.line + 1
        self.lines.setdefault(key, line)
        if depth > MAX_DEPTH:
            raise _too_deep(line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                hint = f"define &{event.anchor} above it"
                raise ScenarioError(key, f"*{event.anchor} is unknown", hint, line=line)
            value, size = self._anchors[event.anchor]
            self._count(size, line)
            return value
        before = self._values
        self._count(1, line)
        if isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(key, depth)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                value.append(self._value(item, child(key, len(value)), depth + 1))
        else:
            value = _scalar(event)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _mapping(self, key: str, depth: int) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise ScenarioError(key, "a key must be a word", "write 'key: value'", line=line)
            entry = child(key, event.value)
            if event.value in entries:
                hint = f"keep this one or the one on line {self.lines[entry]}"
                raise ScenarioError(entry, "is given twice", hint, line=line)
            self.lines[entry] = line
            entries[event.value] = self._value(next(self._events), entry, depth + 1)
        if isinstance(entries.get("<<"), dict):
            return {**entries.pop("<<"), **entries}
        return entries

    def _count(self, values: int, line: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            problem = f"holds over {MAX_VALUES:,} values, with its aliases written out"
            raise ScenarioError("", problem, "use fewer", line=line)
