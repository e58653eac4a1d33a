"""Learning a density from the robots' readings, and exploring for it. See docs/learning.md."""

from .belief import Belief
from .learner import Learner, density_at, learner_for

__all__ = ["Belief", "Learner", "density_at", "learner_for"]
