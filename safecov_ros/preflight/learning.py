"""Warnings about a learned density."""

from __future__ import annotations

from ..control.learning.belief import shortest_length_scale
from ..coverage import domain_of
from ..scenario import Scenario
from ..scenario.field import learned_spec


def learning_warnings(scenario: Scenario) -> list[str]:
    """Name a field that nobody reads or nobody gives, and a length scale that is too short."""
    spec, field, warnings = learned_spec(scenario), scenario.simulation.field, []
    if field and not spec:
        warnings.append(
            "simulation.field: no robot learns it, so it is unused; add 'learned: {}' to density"
        )
    if spec and not field and scenario.mocap is None and scenario.localization is None:
        warnings.append(
            "simulation.field: is missing, so simulated robots have no readings of the learned "
            "density; add it, unless something else publishes NAME/reading"
        )
    if spec and spec.length_scale:
        shortest = shortest_length_scale(domain_of(scenario.domain))
        if spec.length_scale < shortest:
            warnings.append(
                f"density: a length_scale of {spec.length_scale:g} m is finer than the belief "
                f"resolves in this domain, so {shortest:.2f} m is used; give a smaller domain"
            )
    return warnings
