"""The text of docs/api.md, from the docstrings of the public classes and functions."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from typing import Any

import safecov_ros
from safecov_ros import control, coverage

SECTIONS = {
    safecov_ros: safecov_ros.__all__,
    control: ["FleetMargins", "Margins", "Site"],
    coverage: ["Coverage", "Cell", "Density", "Domain", "domain_of"],
}


def signature(name: str, function: Any) -> str:
    """Return a call with its defaults, and without its annotations."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def prose(member: Any) -> str:
    """Return a docstring as Markdown. A paragraph that is laid out in columns keeps its layout."""
    paragraphs = (inspect.getdoc(member) or "").split("\n\n")
    return "\n\n".join(
        f"```text\n{text}\n```" if "  " in text or text.split()[0].endswith(":") else text
        for text in paragraphs
        if text
    )


def attributes(member: Any) -> dict[str, Any]:
    """Return what a class defines, and what it inherits from this package's classes."""
    classes = reversed(member.__mro__) if inspect.isclass(member) else ()
    ours = [each for each in classes if each.__module__.startswith("safecov_ros")]
    return {name: value for each in ours for name, value in vars(each).items()}


def entry(name: str, member: Any) -> Iterator[str]:
    """Yield the paragraphs on one class or function."""
    yield f"### {name}"
    if name in ("Scenario", "Margins", "RunResult"):  # not made by hand
        yield prose(member)
    else:
        yield f"```text\n{signature(name, member)}\n```\n\n{prose(member)}"
    for attribute, value in attributes(member).items():
        function = getattr(value, "fget", None) or getattr(value, "func", value)
        if attribute[0] != "_" and inspect.isfunction(function) and function.__name__ == attribute:
            call = signature(attribute, function) if function is value else attribute
            yield f"**`{name}.{call}`**: {prose(function)}"


def api_reference() -> str:
    """Return the page."""
    parts = [
        "# API reference",
        "`make docs` writes this page from the docstrings. [Python](python.md) has examples.",
    ]
    for module, names in SECTIONS.items():
        parts.append(f"## `{module.__name__}`")
        for name in names:
            parts += entry(name, getattr(module, name))
    return "\n\n".join(parts) + "\n"
