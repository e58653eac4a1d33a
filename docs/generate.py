"""Writes the JSON Schema, the tables of docs/scenario.md, and docs/api.md from the code."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from api_reference import api_reference

from safecov_ros.scenario import (
    MODELS,
    bystanders,
    fleet,
    grid,
    mission,
    own_models,
    settings,
    source,
    surroundings,
    tracks,
)
from safecov_ros.scenario.schema import Schema, scenario_schema

ROOT = Path(__file__).resolve().parents[1]
SCHEMA, PAGE = ROOT / "config/scenario.schema.json", ROOT / "docs/scenario.md"
API = ROOT / "docs/api.md"

_BLOCK = re.compile(r"(<!-- make docs: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_REPEATED = "simulation.field.density"  # takes the keys of `density`, which are listed once
_MODEL_ROWS = {
    "footprint": "Footprint's radius, m",
    "max_speed": "Speed, m/s",
    "max_turn_rate": "Turn rate, rad/s",
    "max_wheel_speed": "Speed of a wheel's rim, m/s",
    "max_acceleration": "Acceleration of a wheel's rim, m/s²",
    "wheel_separation": "Between the wheels, m",
    "wheel_radius": "A wheel's radius, m",
    "resolution": "Step of a command, m/s and rad/s",
    "reverses": "Backs up",
}


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table."""
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *rows))


def keys(section: Schema, above: str = "") -> Iterator[tuple[str, Schema, bool]]:
    """Yield each key that people write, dotted, with its schema and whether it is required."""
    for name, schema in section["properties"].items():
        yield above + name, schema, name in section.get("required", ())
        for form in schema.get("anyOf", [schema]):
            inner, step = (form["items"], "[].") if "items" in form else (form, ".")
            if "properties" in inner and "cells" not in inner["properties"]:
                if above + name == _REPEATED:
                    continue
                yield from keys(inner, above + name + step)


def key_tables() -> str:
    """Return a table of the top level, then one for each section."""
    groups: dict[str, list[list[str]]] = {"": []}
    for path, schema, required in keys(scenario_schema()):
        section, name = path.split(".", 1) if "." in path else ("", path)
        default = json.dumps(schema["default"]).strip('"') if "default" in schema else ""
        groups.setdefault(section, []).append(
            [
                f"`{name}`",
                "required" if required else default and f"`{default}`",
                schema.get("title", "keys"),
                schema["description"],
            ]
        )
    return "\n".join(
        f"### {f'`{section}`' if section else 'Top level'}\n\n"
        + table(["Key", "Default", "Takes", "Meaning"], rows)
        for section, rows in groups.items()
    )


def model_table() -> str:
    """Return the limits of each robot model."""

    def shown(value: float) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{value:g}" if 0 < value < math.inf else "none"

    rows = [
        [label, *(shown(getattr(model, name)) for model in MODELS.values())]
        for name, label in _MODEL_ROWS.items()
    ]
    return table(["", *(f"`{name}`" for name in MODELS)], rows)


def own_model_table() -> str:
    """Return the keys of an entry of `fleet.models`."""
    models = scenario_schema()["properties"]["fleet"]["properties"]["models"]
    rows = [
        [f"`{name}`", schema["title"], schema["description"]]
        for name, schema, _ in keys(models["additionalProperties"])
    ]
    return table(["Key", "Takes", "Meaning"], rows)


def limit_table() -> str:
    """Return the limits on a file and on what it holds."""
    limits = {
        "Bytes of a scenario file, a map's YAML file or a mission message": source.MAX_FILE_BYTES,
        "Levels of nesting": source.MAX_DEPTH,
        "Values in a file, with its aliases written out": source.MAX_VALUES,
        "Robots": fleet.MAX_ROBOTS,
        "Entries of `fleet.models`": own_models.MAX_MODELS,
        "Vertices of one polygon, or waypoints of one peak": mission.MAX_VERTICES,
        "Bystanders": bystanders.MAX_BYSTANDERS,
        "Entries of `simulation.things`": surroundings.MAX_THINGS,
        "Waypoints of one person or thing, and rows of all tracks": tracks.MAX_WAYPOINTS,
        "Seconds of `simulation.duration`": settings.MAX_DURATION,
        "Cells of a map": grid.MAX_MAP_CELLS,
        "Corners of a map's walls, cell by cell": grid.MAX_CORNERS,
        "Density images": mission.MAX_IMAGES,
        "Cells of a density image": grid.MAX_IMAGE_CELLS,
        "Cells along a side of a map or an image": grid.MAX_SIDE,
        "Bytes of a mission's map and images, compressed and as base64": grid.MAX_PACKED,
    }
    return table(["What", "At most"], [[what, f"{most:,}"] for what, most in limits.items()])


def generated() -> dict[Path, str]:
    """Return the text that each file should have."""
    tables = {"keys": key_tables, "models": model_table, "limits": limit_table}
    tables["own_models"] = own_model_table
    page = PAGE.read_text(encoding="utf-8")
    return {
        API: api_reference(),
        SCHEMA: json.dumps(scenario_schema(), indent=1, ensure_ascii=False) + "\n",
        PAGE: _BLOCK.sub(lambda block: f"{block[1]}\n{tables[block[2]]()}\n{block[3]}", page),
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
