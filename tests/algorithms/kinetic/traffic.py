"""Cars on roads that are already full. Nothing here imports the product.

A position is a complex number, whose imaginary part is 0 unless the space is the plane.
"""

import numpy as np

from tests.algorithms.kinetic.moving import EPOCH, reached_from_first


class Traffic:
    """Two-way traffic at 25 to 35 m/s around a source at 0. In the plane two roads cross there."""

    def __init__(self, space, cars, spacing=20.0, seed=0, interval=1.0):
        self.space, self.cars, self.interval = space, cars, interval
        self.around = cars * spacing if space == "ring" else None
        self.draw = draw = np.random.default_rng(seed)
        road = np.exp(1j * draw.choice([0.4, 2.1], cars)) if space == "plane" else np.ones(cars)
        end = cars * spacing / (4 if space == "plane" else 2)
        self.start = road * draw.uniform(-end, end, cars)
        self.velocity = road * draw.choice([-1, 1], cars) * draw.uniform(25, 35, cars)
        self.order = draw.permutation(cars)
        """In which the cars report, evenly spread over each interval."""

    def keywords(self):
        ring = {"circumference": self.around} if self.around else {}
        return {"space": self.space, "source": ("s", self._given(0j)), **ring}

    def report_outward(self, time):
        self.order = np.argsort(self._apart(self.at(time), 0))

    def at(self, time):
        return self.start + self.velocity * time

    def reports(self, rounds):
        """The true time, the car, its position and its velocity."""
        start, velocity = self.start.tolist(), self.velocity.tolist()
        for number in rounds:
            for place, car in enumerate(self.order.tolist()):
                time = (number + place / self.cars) * self.interval
                at = start[car] + velocity[car] * time
                yield time, car, self._given(at), self._given(velocity[car])

    def drive(self, network, rounds):
        """Without velocities. Return the most commands that one event sent."""
        return max(
            len(network.join(car, at, time=EPOCH + time))
            for time, car, at, _ in self.reports(rounds)
        )

    def reached(self, ranges, time):
        """For each car, whether a broadcast gets to where it really is."""
        at = np.append(0, self.at(time))
        reach = np.array([[ranges.get(str(each), 0.0)] for each in ("s", *range(self.cars))])
        return reached_from_first(self._apart(at[:, None], at[None]) <= reach)[1:]

    def _apart(self, a, b):
        apart = np.abs(a - b)
        return np.minimum(apart % self.around, -apart % self.around) if self.around else apart

    def _given(self, point):
        return (point.real, point.imag) if self.space == "plane" else point.real
