"""Reads x, y and a value from a CSV file, as people and spreadsheets save it.

The delimiter is a comma, a semicolon, a tab, a bar or blanks. Rows above the header are titles. A
row with an empty cell in one of the three columns is left out; a cell that is neither empty nor a
number is an error, so that nothing is misread in silence.
"""

from __future__ import annotations

import csv
import io
import re
import reprlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .errors import ScenarioError, suggest
from .points import MAX_COORDINATE, MAX_POINTS, MAX_VALUE
from .source import read_text

Rows = list[tuple[int, list[str]]]  # the line's number, and its cells

_DELIMITERS = ";\t|, "  # a comma comes late, since it may be a decimal one
_TITLE_LINES = 100  # the most that may stand above the header; chosen
_EMPTY = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "-inf"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = {  # thousands, by the decimal mark
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be 1.234 or 1234
_UNIT = re.compile(r"\s*[\[(](.*)[\])]$")  # as in "x [m]"
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2014\xa0\u202f\u2019", "---  '")


def read_points(path: Path, x: str, y: str, value: str | None) -> NDArray[np.float64]:
    """Return (N, 3) from the named columns, with x and y in m. Raises ScenarioError.

    Without `value`, the file must have just one other column of numbers. A file of three columns
    needs no header.
    """
    try:
        if path.exists() and not path.is_file():
            raise ScenarioError("", "is not a file", "name a CSV file")
        header, rows = _split(read_text(path).translate(_TYPOGRAPHY), x, y)
        columns = [_column(header, x), _column(header, y)]
        columns.append(_column(header, value) if value else _only_other(header, rows, columns))
        table = _numbers(header, rows, columns)
        table[:, :2] *= [_metres_per_unit(header[column]) for column in columns[:2]]
    except ScenarioError as error:
        raise error.at(str(path)) from None
    return table


def _split(text: str, x: str, y: str) -> tuple[list[str], Rows]:
    """Return the header and the rows below it, by the first delimiter that yields x and y."""
    lines = io.StringIO(text, newline=None).readlines()
    for delimiter in _DELIMITERS:
        for index, line in enumerate(lines[:_TITLE_LINES]):
            for _, header in _rows([line.lstrip("#")], delimiter):
                if _matches(header, x) and _matches(header, y):
                    rows = _rows(lines[index + 1 :], delimiter, index + 1)
                    return header, [row for row in rows if row[1] != header]
    for delimiter in _DELIMITERS if (x, y) == ("x", "y") else "":
        bare = list(_rows(lines, delimiter))
        if bare and len(bare[0][1]) == 3 and all(map(_is_number, bare[0][1])):
            return ["x", "y", "value"], bare
    hint = "add one, or name the columns with the keys x and y"
    raise ScenarioError("", f"has no header row with the columns '{x}' and '{y}'", hint)


def _rows(lines: Sequence[str], delimiter: str, above: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that are neither blank nor a comment."""
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and (not cells[0].startswith("#") or cells[0].lower() in _EMPTY):
                yield above + reader.line_num, cells
    except csv.Error as error:
        problem, line = f"is not CSV ({error})", above + reader.line_num
        raise ScenarioError("", problem, "save it as CSV again", line=line) from None


def _matches(header: list[str], name: str) -> list[int]:
    """Return the columns of this name: as written, or else whatever their case and unit."""
    exact = [index for index, cell in enumerate(header) if cell == name]
    loose = [i for i, cell in enumerate(header) if _plain_name(cell) == _plain_name(name)]
    return exact or loose


def _plain_name(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", _UNIT.sub("", name)).casefold()


def _column(header: list[str], name: str) -> int:
    found = _matches(header, name)
    if not found:
        raise ScenarioError("", f"has no column '{name}'", suggest(name, filter(None, header)))
    if len(found) > 1:
        raise ScenarioError("", f"has {len(found)} columns '{name}'", "rename all but one")
    return found[0]


def _only_other(header: list[str], rows: Rows, taken: list[int]) -> int:
    others = [index for index, name in enumerate(header) if name and index not in taken]
    if len(others) > 1:
        others = [i for i in others if any(_is_number(_cell(cells, i)) for _, cells in rows)]
    if not others:
        raise ScenarioError("", "has no column of values", "add one beside x and y")
    if len(others) > 1:
        names = ", ".join(header[index] for index in others[:20])
        hint = f"choose one with the key value: {names}"
        raise ScenarioError("", f"has {len(others)} columns of values", hint)
    return others[0]


def _metres_per_unit(name: str) -> float:
    unit = _UNIT.search(name)
    if unit and unit[1].lower() not in (*_METRES, "metres", "meters"):
        raise ScenarioError("", f"has the column '{name}'", "give positions in m, cm or mm")
    return _METRES.get(unit[1].lower(), 1.0) if unit else 1.0


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _is_number(cell: str) -> bool:
    return any(_number(cell, mark) is not None for mark in ".,")


def _number(cell: str, mark: str) -> float | None:
    """Return the number in a cell whose decimal mark is `mark`; None if it holds none."""
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^-+\d{mark}]", "", cell)
    elif mark == "," and "." in cell:
        return None
    cell = cell.replace(mark, ".")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def _decimal_mark(cells: list[str]) -> str:
    """Return the decimal mark of the first cell that leaves no doubt, or else the first mark."""
    marked = [cell for cell in cells if ("." in cell or "," in cell) and _is_number(cell)]
    telling = next((cell for cell in marked if not _AMBIGUOUS.fullmatch(cell)), None)
    if telling:
        return "," if _number(telling, ".") is None else "."
    return "," if marked and "," in marked[0] else "."


def _numbers(header: list[str], rows: Rows, columns: list[int]) -> NDArray[np.float64]:
    """Return the rows that have all three numbers."""
    mark = _decimal_mark([_cell(cells, column) for _, cells in rows for column in columns])
    table = []
    for line, cells in rows:
        if any(cells[len(header) :]):
            hint = "with decimal commas, separate the cells by semicolons"
            raise ScenarioError("", "has more cells than the header", hint, line=line)
        texts = [_cell(cells, column) for column in columns]
        if any(text.lower() in _EMPTY for text in texts) or not any(map(_is_number, texts)):
            continue  # not measured; or a remark, or a row of units
        numbers = [_number(text, mark) for text in texts]
        limits = MAX_COORDINATE, MAX_COORDINATE, MAX_VALUE
        for column, text, number, limit in zip(columns, texts, numbers, limits, strict=True):
            if number is None or abs(number) > limit:
                problem = f"{reprlib.repr(text)} is not allowed"
                hint = f"give a number such as 1{mark}5, up to {limit:g}, or leave the cell empty"
                raise ScenarioError(f"column '{header[column]}'", problem, hint, line=line)
        table.append(numbers)
    if not 0 < len(table) <= MAX_POINTS:
        problem = f"has {len(table):,} rows with x, y and '{header[columns[2]]}'"
        raise ScenarioError("", problem, f"give 1 to {MAX_POINTS:,}")
    return np.array(table)
