"""Reads the manual: its pages, their fenced blocks, and the shell commands in them and in prose."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# What tells the reader that no test runs a command: in its comment, or in its paragraph.
MARK = re.compile(r"never\s+run|not\s+run\s+by\s+a\s+test")
PAGE_MARK = "No test runs the benchmark commands on this page."

_BLOCK = re.compile(r"(?ms)^ *```(\w*)\n(.*?)^ *```$")
_BENCHMARK = re.compile(r"python (benchmarks|test)/|make bench")
_PROGRAMS = "safecov|python3?|pytest|pip|make|colcon|rosdep|ros2|dask|gz|ign|export|source|git"


class Command(NamedTuple):
    """A command line without its comment, and whether the reader is told that no test runs it."""

    text: str
    marked: bool
    status: int = 0  # the exit status that its comment announces

    @property
    def words(self):
        return shlex.split(self.text)


def blocks(text):
    """Return the language and the text of each fenced block."""
    return _BLOCK.findall(text)


def prose(text):
    return _BLOCK.sub("", text)


def commands_of(block):
    """Yield the commands of a shell block."""
    for line in filter(str.strip, block.replace("\\\n", " ").splitlines()):
        text, _, comment = line.partition(" # ")
        status = re.search(r"exits with (\d)", comment)
        marked = bool(MARK.search(comment))
        yield Command(" ".join(text.split()), marked, int(status[1]) if status else 0)


def block_commands(text):
    return [c for language, block in blocks(text) if language == "sh" for c in commands_of(block)]


def inline_commands(text):
    """Yield the code spans of the prose that start a program. `ros2 launch` alone is a name."""
    benchmarks_marked = PAGE_MARK in " ".join(text.split())
    for paragraph in re.split(r"\n\n|\n(?=[|-] )", prose(text)):
        for span in re.findall(r"`([^`]+)`", " ".join(paragraph.split())):
            if re.match(rf"({_PROGRAMS}) ", span) and not re.fullmatch(r"ros2 \w+", span):
                by_page = benchmarks_marked and _BENCHMARK.match(span)
                yield Command(span, bool(by_page or MARK.search(paragraph)))


def file_name(block):
    """Return the name under which the reader is to save a block, if its first line gives one."""
    named = re.match(r"# (\w+\.\w+)\n", block)
    return named and named[1]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)$", prose(page.read_text(encoding="utf-8")))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
