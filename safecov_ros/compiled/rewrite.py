"""What is added to a copy of the source for mypyc. Lines keep their numbers, for tracebacks."""

from __future__ import annotations

import ast

_FUTURE = "from __future__ import annotations"


def for_speed(source: str) -> str:
    """Return a module with its constants declared Final, and each dataclass's __init__ written out.

    The compiler would otherwise look a constant up by name, and leave that method to Python.
    """
    lines = source.split("\n")
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign) and (constants := _constants(node)):
            _replace(lines, node, "; ".join(f"{name}: Final = {x}" for name, x in constants))
        elif isinstance(node, ast.ClassDef) and (fields := _generated_fields(node)):
            below = fields[-1].end_lineno or 0  # the index of the line after the last field
            if not lines[below]:
                names = [ast.unparse(field.target) for field in fields]
                body = "; ".join(f"self.{name} = {name}" for name in names)
                arguments = ", ".join(map(ast.unparse, fields))
                lines[below] = f"    def __init__(self, {arguments}) -> None: {body}"
    return "\n".join(lines).replace(_FUTURE, f"{_FUTURE}; from typing import Final", 1)


def with_unchecked_fields(source: str, name: str) -> str:
    """Return a module in which the fields of the class `name` are Any, unless they are floats.

    Compiled code raises TypeError on a value of the wrong type, such as NumPy's bool for a bool.
    That must not happen with what a caller supplies. Any number will do for a float.
    """
    lines = source.split("\n")
    for node in ast.parse(source).body:
        if isinstance(node, ast.ClassDef) and node.name == name:
            for field in node.body:
                if isinstance(field, ast.AnnAssign) and ast.unparse(field.annotation) != "float":
                    field.annotation = ast.Name("Any")
                    _replace(lines, field, f"    {ast.unparse(field)}")
    return "\n".join(lines).replace(_FUTURE, f"{_FUTURE}; from typing import Any", 1)


def _replace(lines: list[str], node: ast.stmt, line: str) -> None:
    """Put one line in place of a statement, and empty lines in place of the rest of it."""
    last = node.end_lineno or node.lineno
    lines[node.lineno - 1 : last] = [line] + [""] * (last - node.lineno)


def _constants(node: ast.Assign) -> list[tuple[str, str]]:
    """Return the names and values in `A = 1` or `A, B = 1, 2`; none for another assignment."""
    target, *others = node.targets
    pairs = [(target, node.value)]
    if isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
        pairs = list(zip(target.elts, node.value.elts, strict=True))
    if others or not all(isinstance(name, ast.Name) and name.id.isupper() for name, _ in pairs):
        return []
    return [(ast.unparse(name), ast.unparse(value)) for name, value in pairs]


def _generated_fields(node: ast.ClassDef) -> list[ast.AnnAssign]:
    """Return the fields of a dataclass whose generated __init__ only assigns them; else none."""
    fields = [field for field in node.body if isinstance(field, ast.AnnAssign)]
    plain = list(map(ast.unparse, node.decorator_list)) == ["dataclass(slots=True)"]
    plain = plain and not node.bases and "__post_init__" not in ast.unparse(node)
    return fields if plain and not any(isinstance(f.value, ast.Call) for f in fields) else []
