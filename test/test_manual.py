"""The manual's links, paths, examples and generated pages."""

import re
from pathlib import Path

import generate
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)$", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_source_files_exist(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists() and (not anchor or anchor in anchors(path)), (target, anchor)
    folders = "safecov_ros", "test", "benchmarks", "launch", "docs", "examples"
    sources = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*.py")]
    for name in re.findall(r"[` ]((?:\w+/)+\w+\.py)\b", text):
        assert any(source.endswith(f"/{name}") for source in sources), name


def test_the_api_reference_is_up_to_date():
    assert generate.API.read_text(encoding="utf-8") == generate.generated()[generate.API], (
        "make docs"
    )


def test_the_python_examples_run(capsys):
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, {})
    assert "ok" in capsys.readouterr().out
