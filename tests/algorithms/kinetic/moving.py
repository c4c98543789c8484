"""Devices that move as badly as kinetic's promise allows. Nothing here imports the product.

A position is a complex number, whose imaginary part is 0 unless the space is the plane.
"""

import cmath
import heapq
import math
import random

import numpy as np

EPOCH, AROUND, TOP_SPEED = 1_700_000_000.0, 400.0, 30.0


class Swerving:
    """Gives events, and knows the straight line that each device's last report predicts.

    Each report is half the margin off that line. A device that gives its velocity may turn right
    round at every report. One that does not is predicted from its last two reports, and until then
    goes no faster than the pace car, which has been seen.
    """

    def __init__(self, space, seed, size, horizon, margin, spread=200.0):
        self.space, self.horizon, self.margin, self.spread = space, horizon, margin, spread
        self.draw, self.size, self.now = random.Random(seed), size, 0.0
        self.lines = {"source": (0.0, 0j, 0j)}
        self._due, self._joined = [(0.0, "pace")], 0

    def events(self, count):
        draw = self.draw
        for _ in range(count):
            while len(self._due) < self.size:
                self._joined += 1
                heapq.heappush(self._due, (self.now + draw.random(), f"d{self._joined}"))
            self.now, device = heapq.heappop(self._due)
            event = {"network": "n", "device": device, "time": EPOCH + self.now}
            if device != "pace" and device in self.lines and draw.random() < 0.03:
                del self.lines[device]
                yield event | {"type": "leave"}
                continue
            wait = self.horizon * draw.choice([1, 1, draw.uniform(0.3, 1)])
            # Whole 1,024ths, so that adding the epoch rounds nothing.
            heapq.heappush(self._due, (math.floor((self.now + wait) * 1024) / 1024, device))
            yield event | self._report(device)

    def next_time(self):
        return self._due[0][0]

    def unreached(self, ranges, time):
        """Those missed at an instant if every two devices stray apart by the whole margin."""
        devices = [*self.lines]
        hears = self.worst_distances(time) <= np.array([[ranges.get(d, 0.0)] for d in devices])
        return {devices[index] for index in np.flatnonzero(~reached_from_first(hears))}

    def worst_distances(self, time):
        at = np.array([place + (time - then) * v for then, place, v in self.lines.values()])
        apart = np.abs(at[:, None] - at[None])
        if self.space == "ring":
            apart = np.minimum(apart % AROUND, -apart % AROUND)
        return apart + self.margin - 1e-7

    def _report(self, device):
        draw, self.now = self.draw, math.floor(self.now * 1024) / 1024
        gives_velocity = device == "pace" or int(device[1:]) % 2
        speed = TOP_SPEED if device == "pace" else draw.choice([0, 1, TOP_SPEED * draw.random()])
        velocity = speed * self._direction()
        if device in self.lines:
            then, was, before = self.lines[device]
            place = was + (self.now - then) * before + self.margin / 2 * self._direction()
            velocity = velocity if gives_velocity else (place - was) / (self.now - then)
        else:
            place = draw.choice([0, 7, self.spread * draw.random()]) * self._direction()
        self.lines[device] = self.now, place, velocity
        fields = {"type": "join", "time": EPOCH + self.now, "x": place.real}
        fields |= {"vx": velocity.real} if gives_velocity else {}
        if self.space == "plane":
            fields |= {"y": place.imag} | ({"vy": velocity.imag} if gives_velocity else {})
        return fields

    def _direction(self):
        if self.space == "plane":
            return cmath.rect(1, self.draw.uniform(0, math.tau))
        return complex(self.draw.choice([1, -1]))


def reached_from_first(hears):
    seen = new = np.arange(len(hears)) == 0
    while new.any():
        new = hears[new].any(axis=0) & ~seen
        seen = seen | new
    return seen
