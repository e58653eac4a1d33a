"""Finds and reads a scenario file, applies overrides, and says where an error lies."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from .errors import ScenarioError, suggest
from .overrides import Overrides, name_of, override_pairs, replaced
from .plain import plain
from .source import parse_yaml, read_text

_Checked = TypeVar("_Checked")


def config_folder() -> Path:
    """Return the shipped `config/`: in a checkout, or under a pip or colcon prefix's `share/`."""
    parents = Path(__file__).resolve().parents
    if (parents[2] / "package.xml").is_file():
        return parents[2] / "config"
    candidates = [prefix / "share" / "safecov_ros" / "config" for prefix in parents]
    return next((folder for folder in candidates if folder.is_dir()), candidates[0])


def find_scenario(name: str | os.PathLike[str]) -> Path:
    """Return the file that a path, or the name of a shipped scenario, stands for."""
    path = Path(os.path.expanduser(name))
    shipped = {file.stem: file for file in sorted(config_folder().glob("*.yaml"))}
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    stem = str(name).removesuffix(".yaml")
    if stem in shipped:
        return shipped[stem]
    hint = f"give the path of a YAML file or a shipped scenario's name: {suggest(stem, shipped)}"
    raise ScenarioError("", "there is no such file", hint, str(name))


def read_file(source: str | os.PathLike[str]) -> tuple[Any, str, dict[str, int]]:
    """Return a scenario file's plain data, its path, and the line of each key."""
    path = find_scenario(source)
    try:
        data, lines = parse_yaml(read_text(path))
    except ScenarioError as error:
        raise error.at(str(path)) from None
    return data, str(path), lines


def read_overridden(
    read: Callable[[Any], _Checked],
    data: Any,
    overrides: Overrides,
    source: str,
    lines: Mapping[str, int] | None,
) -> _Checked:
    """Return `read` of the data with its overrides. An error names the line, or the override."""
    overridden: list[str] = []
    try:
        if data is None:
            raise ScenarioError("", "is empty", "give domain, density and fleet")
        data = plain(data) if lines is None else data  # a file's data is plain already
        for key, value in override_pairs(overrides):
            overridden.append(re.sub(r"\.(\d+)\b", r"[\1]", key))
            data = replaced(data, re.findall(r"[^.\[\]]+", key), plain(value, key), key)
        return read(data)
    except ScenarioError as error:
        if any(error.key.startswith(key) or key.startswith(f"{error.key}.") for key in overridden):
            raise error.at(f"{source} (with {name_of(overrides)})") from None
        raise error.at(source, _line_of(error.key, lines or {})) from None


def _line_of(key: str, lines: Mapping[str, int]) -> int | None:
    """Return the line of a key, or of the nearest key above it that the file has."""
    while key and key not in lines:
        key = key[: max(key.rfind("."), key.rfind("["), 0)]
    return lines[key] if key else None
