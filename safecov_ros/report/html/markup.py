"""The pieces of HTML that the page's sections share. Text is escaped; `parts` are HTML."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape


def section(kind: str, title: str, *parts: str) -> str:
    """Return a section of class `kind`, by which the style sheet places it."""
    return f'<section class="{kind}"><h2>{title}</h2>{"".join(parts)}</section>'


def note(text: str) -> str:
    """Return a remark in small print."""
    return f'<p class="note">{escape(text)}</p>'


def definitions(entries: Mapping[str, str]) -> str:
    """Return texts beside their labels."""
    rows = (f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>" for name, text in entries.items())
    return f"<dl>{''.join(rows)}</dl>"


def columns(*parts: str) -> str:
    """Return parts side by side, or one above the other on a narrow screen."""
    return f'<div class="columns">{"".join(f"<div>{part}</div>" for part in parts)}</div>'
