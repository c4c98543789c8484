"""Made-up buildings and traffic for ``mesh``, and broadcasts played over their true links.

The truth here is deliberately not the planner's model. A building has walls, shadowing, radios that
differ, and fading that differs by channel. The planner gets a short survey on half of the channels,
and is judged on the others. Vehicles have Rayleigh fading, and lose some packets to collisions.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

INDOOR_RADIO = {
    "levels_dbm": [-20, -16, -12, -8, -4, 0],
    "draw_mw": [20, 21, 23, 25, 28, 33],
    "sensitivity_dbm": -100,
    "loss_at_1m_db": 40.2,
}
VEHICLE_RADIO = {
    "levels_dbm": [-10, -7, -4, -1, 2, 5, 8, 11, 14, 17, 20],
    "sensitivity_dbm": -92,
    "loss_at_1m_db": 47.9,
    "fading_db": 5.5,
    "fade_margin_db": 2,
}
FRAMES_A_SECOND = 5
_CHANNELS, _PACKETS = 16, 10


def play(chances: Any, senders: Any, sources: list[int], runs: int, seed: int = 0) -> Any:
    """Who got each of some broadcasts. ``chances[k, j]`` is that j hears ``senders[k]``."""
    random = np.random.default_rng(seed)
    has = np.zeros((runs, chances.shape[1]), bool)
    has[:, sources] = True
    sent, log_miss = np.zeros((runs, len(senders)), bool), np.log(1.0 - chances + 1e-12)
    while (due := has[:, senders] & ~sent).any():
        sent |= due
        has |= random.random(has.shape) > np.exp(due @ log_miss)
    return has


class Building:
    """A floor of rooms: an open ``hall``, a long ``wing``, or a ``court`` round an empty middle."""

    def __init__(self, shape: str, devices: int, seed: int) -> None:
        random = self._random = np.random.default_rng(seed)
        width, depth = {"hall": (80, 55), "wing": (170, 8), "court": (75, 55)}[shape]
        spots = random.random((20 * devices, 2)) * (width, depth)
        if shape == "court":
            spots = spots[(np.abs(spots - (width / 2, depth / 2)) > (33, 23)).any(axis=1)]
        self.sites = spots[:devices].round(2)
        offsets = self.sites[:, None] - self.sites[None]
        rooms = np.floor(self.sites / (7.0, 5.5))
        walls = np.abs(rooms[:, None] - rooms[None]).sum(axis=2)
        loss = 40.2 + 25 * np.log10(np.maximum(np.linalg.norm(offsets, axis=2), 1)) + 3.5 * walls
        shadow = random.normal(0, 4, (devices, devices))
        fading = random.normal(0, 3.5, (_CHANNELS, devices, devices))
        # A room is better on some channels than on others, so that its links fail together.
        room = np.unique(rooms, axis=0, return_inverse=True)[1].ravel()
        by_room = random.normal(0, 2.5, (_CHANNELS, devices))[:, room]
        self.signal = (
            by_room[:, :, None]
            + by_room[:, None, :]
            + random.normal(0, 1.5, (devices, 1))
            + random.normal(0, 1.5, (1, devices))
            + (shadow + shadow.T) / 2**0.5
            + (fading + fading.transpose(0, 2, 1)) / 2**0.5
            - loss
        )
        """By channel, sender and receiver, at 0 dBm."""
        noisy = random.random((_CHANNELS, 1, devices)) < 0.1
        self._clear = np.where(noisy, random.uniform(0.6, 1.0, noisy.shape), 0.995)

    def chances(self, channels: Any, senders: Any, dbm: Any) -> Any:
        """The radio does some decibels worse than its data sheet says."""
        signal = self.signal[channels][:, senders] + np.asarray(dbm)[:, None]
        return self._clear[channels] / (1.0 + np.exp(-(signal + 95.0) / 1.5))

    def survey(self, noise_db: float = 0.0, channels: int = 8) -> Iterator[tuple[int, list[Any]]]:
        """Each device, in random order, with whom it hears. No signal reads below -92 dBm."""
        count, told = len(self.sites), slice(0, 2 * channels, 2)
        got = np.random.default_rng(1).binomial(
            _PACKETS, self.chances(told, np.arange(count), np.zeros(count))
        )
        rssi = (got * np.maximum(self.signal[told], -92)).sum(0) / np.maximum(got.sum(0), 1)
        rssi += self._random.normal(0, noise_db, rssi.shape)
        delivery = got.mean(0) / _PACKETS
        np.fill_diagonal(delivery, 0)
        for device in self._random.permutation(count).tolist():
            links = enumerate(
                zip(rssi[:, device].tolist(), delivery[:, device].tolist(), strict=True)
            )
            heard = [{"from": str(k), "rssi_dbm": dbm, "delivery": p} for k, (dbm, p) in links if p]
            yield device, heard

    def broadcast(self, dbm: dict[int, float], source: int, runs: int = 250) -> Any:
        """Who got each broadcast, with so many on each channel that was not surveyed."""
        senders = np.array([*dbm], int)
        by_channel = self.chances(slice(1, None, 2), senders, [*dbm.values()])
        return np.concatenate(
            [play(each, senders, [source], runs, seed) for seed, each in enumerate(by_channel)]
        )


class Trace(NamedTuple):
    source: Any
    alpha: float
    frames: list[dict[str, Any]]
    """Each vehicle's true position, ``FRAMES_A_SECOND`` times a second."""


def road(seconds: int, seed: int, metres: float = 4000, ways: int = 2, cars: int = 200) -> Trace:
    """Cars in platoons, each at a speed of its own, and a slow stretch. It starts full."""
    random, frames = np.random.default_rng(seed), []
    starts = (random.random(cars // 3)[random.integers(0, cars // 3, cars)] * metres
              + random.normal(0, 60, cars)) % metres  # fmt: skip
    along, laps = starts, np.zeros(cars, int)
    speeds, backwards = random.uniform(23, 37, cars), np.arange(cars) % ways == 1
    for _ in range(seconds * FRAMES_A_SECOND):
        slowed = ~backwards & (np.abs(along - 0.6 * metres) < 200)
        along = along + speeds * np.where(slowed, 0.4, 1.0) / FRAMES_A_SECOND
        laps, along = laps + (along >= metres), along % metres
        xs = np.where(backwards, metres - along, along) - 0.35 * metres
        frames.append({f"{k}.{laps[k]}": x for k, x in enumerate(xs.tolist())})
    return Trace(0.0, 2.3, frames)


def streets(seconds: int, seed: int, blocks: int = 6, cars: int = 160) -> Trace:
    """Blocks of 150 m. At a crossing a car may wait for the lights, and may turn."""
    random, frames, side = np.random.default_rng(seed), [], 150.0
    ways = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    corner, way = random.integers(1, blocks, (cars, 2)), random.integers(0, 4, cars)
    corner[: cars // 3] = random.integers(0, blocks + 1, (cars // 3, 2))
    along, waits, trips = random.random(cars) * side, np.zeros(cars), np.zeros(cars, int)
    speeds = random.uniform(9, 15, cars)
    for _ in range(seconds * FRAMES_A_SECOND):
        waits -= 1 / FRAMES_A_SECOND
        along += speeds * (waits <= 0) / FRAMES_A_SECOND
        for car in np.flatnonzero(along >= side):
            corner[car] += ways[way[car]]
            along[car], waits[car] = 0.0, random.uniform(-20, 20)
            way[car] = (way[car] + random.choice([0, 0, 1, 3])) % 4
            if random.random() < 0.1:  # It parks, and another car starts elsewhere.
                corner[car], trips[car] = random.integers(0, blocks + 1, 2), trips[car] + 1
        while (out := (np.abs(corner + ways[way] - blocks / 2) > blocks / 2).any(axis=1)).any():
            way[out] = (way[out] + 1) % 4
        spots = (corner * side + ways[way] * along[:, None]).tolist()
        frames.append({f"{k}.{trips[k]}": tuple(spot) for k, spot in enumerate(spots)})
    return Trace((blocks * side / 2, blocks * side / 2), 2.6, frames)


def vehicle_chances(sites: Any, senders: Any, dbm: Any, alpha: float) -> Any:
    """Rayleigh fading, on a radio 1.5 dB worse than declared that loses 7% to collisions."""
    sites = np.array(sites, float).reshape(len(sites), -1)
    metres = np.maximum(np.linalg.norm(sites[senders][:, None] - sites[None], axis=2), 1.0)
    spare_db = np.asarray(dbm)[:, None] + 92 - 47.9 - 1.5 - 10 * alpha * np.log10(metres)
    return 0.93 * np.exp(-(10 ** (-spare_db / 10)))
