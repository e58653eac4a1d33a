"""A run as the page and the figures see it."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...coverage.shapes import Array
from ...metrics.events import Timeline
from ...scenario import Scenario
from ..scene import Scenes
from .digest import Digest, Frame
from .learning import Learning


@dataclass
class Run:
    """A recorded run, downsampled for drawing.

    `summary` has the keys of summary.json. `flaws` lists the reasons why the record is incomplete.
    """

    name: str
    scenario: Scenario
    summary: dict[str, Any]
    digest: Digest
    timeline: Timeline
    scenes: Scenes
    flaws: list[str] = field(default_factory=list)
    learning: Learning | None = None

    @functools.cached_property
    def names(self) -> list[str]:
        """The robots, in the order of every array."""
        return list(self.scenario.robots)

    @functools.cached_property
    def frames(self) -> list[Frame]:
        """The periods that downsampling has kept, in order."""
        return self.digest.frames()

    @functools.cached_property
    def times(self) -> Array:
        """The frames' run times [s]."""
        return np.array([frame.t for frame in self.frames])

    @property
    def duration(self) -> float:
        """The time of the last recorded period [s]."""
        return self.frames[-1].t if self.frames else 0.0

    def column(self, name: str) -> Array:
        """Return a column of trajectory.csv as (frames, robots), NaN where unknown."""
        return np.array([frame[name] for frame in self.frames]).reshape(-1, len(self.names))

    def index_at(self, t: float) -> int:
        """Return the index of the frame nearest to run time `t` [s]."""
        return int(np.abs(self.times - t).argmin())

    def robots_to_plot(self, limit: int) -> list[int]:
        """Return the indices of up to `limit` robots to plot, in fleet order.

        The closest pair is chosen first, then robots with faults, then those with other events.
        """
        events = sorted(self.timeline.events(), key=lambda event: event.kind != "fault")
        wanted = [*(self.summary["closest_pair"] or ()), *(e.robot for e in events), *self.names]
        chosen = [name for name in dict.fromkeys(wanted) if name in self.scenario.robots]
        return sorted(map(self.names.index, chosen[:limit]))
