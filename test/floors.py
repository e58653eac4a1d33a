"""Floor plans for tests, and a fleet that records its distance to their walls."""

import math

from shapely.geometry import Point, Polygon

from fleets import Fleet, scenario

UNIFORM = [{"uniform": 1}]


def peak(x, y, sigma=0.2, weight=1.0):
    return {"gaussian": {"mean": [x, y], "sigma": [sigma, sigma], "weight": weight}}


def two_rooms(door=0.6, thickness=0.1, at=1.25):
    """Two rooms of 2 x 2.5 m, side by side. The wall between them starts at x = 2."""
    low, high, right = at - door / 2, at + door / 2, 2 + thickness
    south = [[0, 0], [2, 0], [2, low], [right, low], [right, 0], [right + 2, 0]]
    return [*south, [right + 2, 2.5], [right, 2.5], [right, high], [2, high], [2, 2.5], [0, 2.5]]


def on(polygon, *starts, density=UNIFORM, holes=(), **overrides):
    """Return a scenario on a polygon; the other arguments are as for `fleets.scenario`."""
    domain = {"polygon": polygon, "holes": list(holes)}
    return scenario(*starts, density=density, domain=domain, **overrides)


class WalledFleet(Fleet):
    """`min_wall_distance` is the least so far from a robot to a wall [m]; negative outside."""

    def __init__(self, made, **options):
        super().__init__(made, **options)
        self.floor = Polygon(made.domain.polygon, made.domain.holes)
        self.min_wall_distance, self.reasons = math.inf, set()
        for agent in self.agents.values():
            agent.set_epoch(self.now)

    def step(self):
        commands = super().step()
        for base in self.bases.values():
            point = Point(base.position)
            side = 1 if self.floor.contains(point) else -1
            self.min_wall_distance = min(
                self.min_wall_distance, side * self.floor.boundary.distance(point)
            )
        self.reasons.update(command.reason for command in commands.values())
        return commands

    def until(self, condition, seconds):
        """Run until a condition holds; fail if that takes longer, or any margin is broken."""
        deadline = self.now + seconds
        while not condition():
            assert self.now < deadline, {name: base.position for name, base in self.bases.items()}
            self.step()
        assert self.least >= 0.5
        assert self.min_wall_distance >= 0.125

    def near(self, name, x, y, within=0.1):
        return math.dist(self.bases[name].position, (x, y)) < within

    def count(self, test):
        return sum(test(base.x, base.y) for base in self.bases.values())

    def set_mission(self, mission):
        for agent in self.agents.values():
            agent.set_mission(mission)
