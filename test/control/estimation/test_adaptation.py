"""The estimates, and the rule that `degraded` means a premise was seen to fail."""

import math

import pytest

from fleets import Fleet, scenario

FAR = (0.4, 0.5, 0.6)  # a long drive from the peak
PUSHED = {"safety__max_disturbance": 0.02}


def reasons(periods):
    return {c.reason for period in periods for c in period.values() if c.status != "ok"}


@pytest.mark.parametrize("velocities", [True, False])
@pytest.mark.parametrize("theta", [0.5, 0.75, 1.0])
def test_effectiveness_and_drift_are_found_and_nothing_inside_the_bounds_is_flagged(
    theta, velocities
):
    fleet = Fleet(scenario(FAR, **PUSHED), lag=0.1, noise=0.002, velocities=velocities)
    fleet.bases["r0"].drift = (0.012, -0.016)
    periods = fleet.run(3)
    fleet.bases["r0"].theta = [theta, theta]
    periods += fleet.run(25)
    assert not reasons(periods)
    if velocities:  # from poses at one speed, a loss of drive and a headwind look alike
        assert periods[80]["r0"].effectiveness == pytest.approx(theta, abs=0.07)
    assert fleet.commands["r0"].effectiveness == pytest.approx(theta, abs=0.1)
    assert fleet.commands["r0"].drift == pytest.approx((0.012, -0.016), abs=0.006)
    assert fleet.bases["r0"].position == pytest.approx((2, 2), abs=0.012)


def test_without_the_estimates_a_drift_holds_the_robot_off_its_centroid():
    fleet = Fleet(scenario((2, 2, 0), control__adaptive=False, **PUSHED))
    fleet.bases["r0"].drift, fleet.bases["r0"].theta = (0.02, 0.0), [0.5, 0.5]
    fleet.run(15)
    assert math.dist(fleet.bases["r0"].position, (2, 2)) > 0.03


@pytest.mark.parametrize("velocities", [True, False])
@pytest.mark.parametrize("drift", [0, 0.02])
def test_effectiveness_below_the_bound_is_degraded(drift, velocities):
    fleet = Fleet(scenario(FAR, safety__max_disturbance=drift), velocities=velocities)
    fleet.bases["r0"].theta = [0.25, 0.25]
    command = fleet.run(6)[-1]["r0"]  # the first two seconds go to the start-up check
    assert command.status == "degraded" and "min_effectiveness" in command.reason
    fleet.bases["r0"].theta = [1.0, 1.0]
    assert fleet.run(5)[-1]["r0"].status == "ok"


@pytest.mark.parametrize("start", [FAR, (2, 2, 0)])
@pytest.mark.parametrize(("declared", "real"), [(0.0, 0.02), (0.02, 0.05)])
def test_drift_above_the_bound_is_degraded(start, declared, real):
    fleet = Fleet(scenario(start, safety__max_disturbance=declared))
    fleet.bases["r0"].drift = (-0.6 * real, 0.8 * real)
    late = fleet.run(8)[80:]
    assert sum("max_disturbance" in period["r0"].reason for period in late) > len(late) / 2


@pytest.mark.parametrize(("side", "theta"), [("left", [0.5, 1.0]), ("right", [1.0, 0.5])])
def test_one_weak_wheel_is_named_and_compensated(side, theta):
    fleet = Fleet(scenario(FAR, safety__independent_wheels=True, **PUSHED), noise=0.002)
    fleet.run(1)
    fleet.bases["r0"].theta = theta
    assert not reasons(fleet.run(25))
    command = fleet.commands["r0"]
    assert f"{side} wheel" in command.reason and command.wheels == pytest.approx(theta, abs=0.08)
    assert fleet.bases["r0"].position == pytest.approx((2, 2), abs=0.02)


def test_one_weak_wheel_that_was_not_declared_is_degraded():
    fleet = Fleet(scenario(FAR))
    fleet.bases["r0"].theta = [0.5, 1.0]
    assert any("left wheel" in r and "independent_wheels" in r for r in reasons(fleet.run(8)))


def test_a_missed_period_is_degraded():
    fleet = Fleet(scenario(FAR))
    fleet.run(1)
    fleet.dead.add("r0")
    fleet.run(0.2)
    fleet.dead.clear()
    assert "command_timeout" in fleet.step()["r0"].reason
    assert fleet.step()["r0"].status == "ok"


@pytest.mark.parametrize("yaw", [0.0, 1.57, 3.14])
@pytest.mark.parametrize("drift", [0, 0.02])
def test_a_robot_gives_way_to_one_that_is_driven_at_it_by_hand(yaw, drift):
    fleet = Fleet(scenario((2, 2, yaw), (0.5, 2.05, 0), safety__max_disturbance=drift))
    fleet.dead.add("r1")
    fleet.bases["r1"].command(0.1, 0.0)
    fleet.run(22)
    assert fleet.least > 0.5
