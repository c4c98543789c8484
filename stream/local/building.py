"""A simulated floor of an office building, whose sensors measure their links and run down.

A link's signal is not the planner's model: each wall on the way takes its share, and each pair of
devices has a lasting error of its own. The batteries run down at their own pace, whatever the
commands say, since the simulation does not hear those.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import dist, log10
from random import Random
from typing import Any, Literal

from stream.local.roads import Announcement, Coordinates

ALPHA = 3.5
"""What the planner is told. It stands for the open air and the walls together."""
RADIO: Mapping[str, Any] = {
    "levels_dbm": [-25, -15, -10, -7, -5, -3, -1, 0],
    "draw_mw": [29.04, 32.67, 36.3, 42.24, 46.2, 50.69, 55.18, 57.42],
    "sensitivity_dbm": -95,
    "loss_at_1m_db": 40.2,
}
"""That of ``examples/radios/cc2420.json``, without its fade margin."""
GATEWAYS: Mapping[str, Coordinates] = {"gateway-west": (20.0, 21.0), "gateway-east": (100.0, 27.0)}

_ROOM_METRES, _ROOMS_EAST, _ROOMS_NORTH = 8.0, 15, 6
_WALL_DB, _OPEN_ALPHA = 3.0, 2.6
_LASTING_DB, _SURVEY_DB = 4.0, 1.0
"""The standard deviations of a pair's own error, and of the noise in one measurement."""
_MAINS_SHARE, _LISTENER_SHARE = 0.3, 0.15
_TURNS_PER_SECOND = 4.0
_EMPTY, _SURVEY_SHARE = 0.05, 0.3


@dataclass(slots=True)
class _Sensor:
    position: Coordinates
    role: str
    battery: float | None
    is_present: bool = False


class Building:
    """One sensor in each room. They take turns to report a battery, or to survey their links."""

    def __init__(self, seed: object) -> None:
        self._seed, self._random = seed, Random(f"{seed}/building")
        self._sensors = {
            f"room-{north + 1}{east + 1:02}": self._sensor_in(east, north)
            for north in range(_ROOMS_NORTH)
            for east in range(_ROOMS_EAST)
        }
        self._next_turn = 0.0

    def advance(self, until: float) -> list[Announcement]:
        """What the sensors say from the last call up to ``until``. All join at time 0."""
        said = []
        if self._next_turn == 0.0:
            names = self._random.sample([*self._sensors], len(self._sensors))
            said = [*map(self._report, names), *map(self._survey, names)]
            self._next_turn = self._random.expovariate(_TURNS_PER_SECOND)
        while self._next_turn <= until:
            said += self._turn(self._random.choice([*self._sensors]))
            self._next_turn += self._random.expovariate(_TURNS_PER_SECOND)
        return said

    def signal_dbm(self, sender: str, receiver: str) -> float:
        """The true mean, with the sender at 0 dBm."""
        one, other = (
            GATEWAYS.get(each) or self._sensors[each].position for each in (sender, receiver)
        )
        walls = sum(
            abs(a // _ROOM_METRES - b // _ROOM_METRES) for a, b in zip(one, other, strict=True)
        )
        lasting = Random(f"{self._seed}/{sorted((sender, receiver))}").gauss(0.0, _LASTING_DB)
        loss = RADIO["loss_at_1m_db"] + 10 * _OPEN_ALPHA * log10(max(dist(one, other), 1.0))
        return float(lasting - loss - _WALL_DB * walls)

    def _sensor_in(self, east: int, north: int) -> _Sensor:
        random = self._random
        position = tuple(_ROOM_METRES * (room + random.uniform(0.1, 0.9)) for room in (east, north))
        if (kind := random.random()) < _MAINS_SHARE:
            return _Sensor(position, "auto", None)
        role = "listener" if kind > 1 - _LISTENER_SHARE else "auto"
        return _Sensor(position, role, random.uniform(_EMPTY, 1.0))

    def _turn(self, name: str) -> list[Announcement]:
        sensor = self._sensors[name]
        if not sensor.is_present:  # Somebody has changed its battery.
            sensor.battery = 1.0
            return [self._report(name), self._survey(name)]
        if sensor.battery is None or self._random.random() < _SURVEY_SHARE:
            return [self._survey(name)]
        sensor.battery -= self._random.uniform(0.02, 0.08)
        if sensor.battery > _EMPTY:
            return [self._report(name)]
        sensor.is_present = False
        return [Announcement(self._next_turn, "leave", name, ())]

    def _report(self, name: str) -> Announcement:
        sensor = self._sensors[name]
        fields: dict[str, object] = {"role": sensor.role}
        if sensor.battery is not None:
            fields["battery"] = round(sensor.battery, 2)
        was_present, sensor.is_present = sensor.is_present, True
        kind: Literal["join", "move"] = "move" if was_present else "join"
        return Announcement(self._next_turn, kind, name, sensor.position, fields)

    def _survey(self, name: str) -> Announcement:
        heard = []
        for sender in (*GATEWAYS, *self._sensors):
            if sender != name:
                rssi = round(self.signal_dbm(sender, name) + self._random.gauss(0.0, _SURVEY_DB))
                if rssi >= RADIO["sensitivity_dbm"]:
                    heard.append({"from": sender, "tx_dbm": 0, "rssi_dbm": rssi})
        return Announcement(self._next_turn, "links", name, (), {"heard": heard})
