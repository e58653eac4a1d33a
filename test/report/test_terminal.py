"""The status table in the terminal."""

from safecov_ros import Command
from safecov_ros.report.terminal import status_line, status_table

from fleets import scenario
from runs import OK_COMMAND, snapshot_of


def test_the_table_of_a_large_fleet_lists_the_robots_in_trouble():
    positions = [(0.5 + 0.6 * (n % 6), 0.5 + 0.6 * (n // 6)) for n in range(30)]
    made = scenario(*positions)
    commands = {
        **dict.fromkeys(made.robots, OK_COMMAND),
        "r29": Command(reason="lost\x1b[2J\nhere"),
    }
    table = status_table(snapshot_of(made, positions, commands), cost=1.0)
    assert len(table) == 15 and table[-1] == "  and 18 more" and "0.600 m" in table[0]
    assert " ".join(table[-2].split()) == "! r29 stopped 0.600 m 0.100 m 1.00 lost [2J here"


def test_the_status_line_gives_no_cost_without_a_density():
    for law, shown in (("certified", True), ("external", False)):
        made = scenario((1, 1), density=[{"uniform": 1}], control__law=law)
        assert ("cost" in status_line(snapshot_of(made, [(1, 1)]), cost=1.0)) == shown
