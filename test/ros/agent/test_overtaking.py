"""A step that does not end is left behind, and the rest go on."""

import threading

import pytest

from safecov_ros import Command
from safecov_ros.ros.agent.overtaking import Overtaker, Step


def test_later_steps_run_while_one_waits_and_its_outcome_comes_afterwards():
    released, done = threading.Event(), Command()
    stuck, failing = Step(lambda: released.wait() and done), Step(lambda: 1 / 0)
    last = Step(lambda: done)
    Overtaker(iter([stuck, failing, last]), patience=0.005).run()
    assert stuck.outcome is None and isinstance(failing.outcome, ZeroDivisionError)
    released.set()
    while stuck.outcome is None or last.outcome is None:
        released.wait()
    assert stuck.outcome is last.outcome is done


def test_an_error_between_two_steps_reaches_the_caller():
    with pytest.raises(KeyError):
        Overtaker(map({}.__getitem__, "a"), patience=0.005).run()
