"""A controller of one's own behind the safety filter, in `simulate`."""

import math

import numpy as np
import pytest

from safecov_ros import ScenarioError, load_run, load_scenario, simulate
from safecov_ros.cli import main
from safecov_ros.report.record.reader import read_run

from fleets import ram

HALL = {
    "domain": {"polygon": [0, 0, 4, 4]},
    "fleet": {"robots": [{"name": "a", "start": [1.4, 2, 0]}, {"name": "b", "start": [2.6, 2, 3]}]},
    "safety": {"max_disturbance": 0},
    "simulation": {"duration": 1},
}


def test_a_controller_that_rams_is_held_off_and_the_record_says_by_how_much(tmp_path):
    run = simulate(HALL, {"simulation.duration": 12, "control.law": "nominal"}, ram, tmp_path)
    assert run.summary["law"] == "external" and 0.5 <= run.summary["min_distance"] < 0.6
    assert (run.requested[..., 0] == 0.3).all() and np.abs(run.commands[-1, :, 0]).max() < 0.02
    np.testing.assert_array_equal(read_run(tmp_path).column("wz_in"), run.requested[..., 2])
    change = np.abs(run.commands - run.requested)
    found = run.summary["interventions"]
    assert found["share"] == 1 and found["periods_requested"] == 2 * len(run.t)
    assert found["max_speed_change"] == pytest.approx(change[..., 0].max(), abs=1e-4)
    assert found["mean_turn_rate_change"] == pytest.approx(change[..., 2].mean(), abs=1e-4)


def test_a_safe_command_passes_and_rounding_is_no_intervention():
    def circle(name, now, states):
        states.clear()  # which must not blind the filter
        return np.array([0.054, 0.0, 0.507]) if name == "a" else None

    run = simulate(HALL, {"simulation.duration": 12}, circle)
    assert (run.commands[-40:, 0] == (0.05, 0.0, 0.51)).all()
    changed = (np.abs(run.commands - run.requested)[:, 0].max(axis=1) > 0.01).mean()
    assert 0 < changed < 0.5 and run.summary["interventions"]["share_by_robot"] == {"a": changed}
    assert not run.commands[:, 1].any() and (run.column("code")[:, 1] == "no_command").all()


@pytest.mark.parametrize(
    "rubbish",
    [(math.nan, 0, 0), (0.1, 0, math.inf), (0.1, 0.2), "123", 0.1, {1, 2, 3}, ("1", "0", "0")],
)
def test_rubbish_is_zero_with_a_code_and_one_warning(rubbish):
    def controller(name, now, states):
        return (0.1, 0, 0) if now < 0.3 else rubbish

    with pytest.warns(
        UserWarning, match="returned .* for a at 0.30 s, which counts as zero"
    ) as seen:
        run = simulate(HALL, controller=controller)
    assert len(seen) == 1 and run.commands[5].any() and not run.commands[6:].any()
    assert (run.column("code")[6:] == "invalid_command").all() and np.isnan(run.requested[6:]).all()


@pytest.mark.parametrize("stop", [None, (0, 0, 0), (math.nan, 0, 0)])
@pytest.mark.filterwarnings("ignore:the controller returned")
def test_a_stop_interrupts_the_start_up_check(stop):
    ahead, settings = (0.1, 0, 0), {"simulation.duration": 4, "fleet.robots.1.start": (3.5, 3.5, 0)}
    turns = simulate(HALL, settings, lambda *_: ahead).commands[:, 0, 2].nonzero()[0]
    run = simulate(HALL, settings, lambda _, now, __: ahead if now * 20 < turns[1] else stop)
    assert run.commands[turns[0], 0, 2] and not run.commands[turns[1] + 1 :].any()


@pytest.mark.parametrize("kind", [KeyError, KeyboardInterrupt])
def test_an_exception_is_passed_on_and_the_run_so_far_is_kept(kind, tmp_path):
    def controller(name, now, states):
        if now > 0.52:
            raise kind("mine")
        return 0.1, 0, 0

    with pytest.raises(kind, match="mine"):
        simulate(HALL, controller=controller, out=tmp_path)
    run = load_run(tmp_path)
    assert run.t[-1] == 0.5 and run.flaws and not run.summary["complete"]


def test_only_the_external_law_may_leave_out_the_density(tmp_path, capsys):
    with pytest.raises(ScenarioError, match="density: is missing"):
        load_scenario(HALL)
    with pytest.warns(UserWarning, match="no controller gives commands"):
        simulate(HALL, {"control.law": "external"})
    file = tmp_path / "hall.yaml"
    file.write_text(str({**HALL, "control": {"law": "external"}}))
    assert main(["check", str(file)]) == 0
    assert main(["sim", str(file), "--out", str(tmp_path / "run")]) == 0
    assert main(["report", str(tmp_path / "run")]) == 0
    assert main(["gazebo", str(file), "--out", str(tmp_path / "world")]) == 0
    printed = capsys.readouterr()
    assert "no controller gives commands" in printed.err and "cause: no_command" in printed.out
