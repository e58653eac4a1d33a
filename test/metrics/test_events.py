"""Detecting events, and keeping a bounded timeline of them."""

from safecov_ros.metrics.events import Event, Timeline, WeakDriveDetector


def test_a_flickering_state_does_not_push_a_fault_off_the_timeline():
    timeline = Timeline()
    for n in range(20_000):
        timeline.add(Event(n, "r0", "fault" if n == 9999 else ("ok", "stopped")[n % 2], ""))
    kept = timeline.events()
    assert len(kept) < 400 and Event(9999, "r0", "fault", "") in kept and kept[-1].t == 19_999


def test_a_weak_drive_is_reported_once_while_its_estimate_fluctuates():
    drive = WeakDriveDetector()
    estimates = [1.0, 0.6, 0.95, 0.7, 0.85, 0.79, 1.0, 1.0, 1.0, 1.0]
    assert [t for t, value in enumerate(estimates) if drive.update(t, value)] == [1, 8]
