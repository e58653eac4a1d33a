"""Runs for scripts and notebooks.

simulation.py  `simulate`, and the loop that `safecov sim` shares with it
result.py      `RunResult`, the arrays and the report of a run, and `load_run`
"""

from .result import RunResult, load_run
from .simulation import simulate

__all__ = ["RunResult", "load_run", "simulate"]
