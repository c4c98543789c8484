"""``kinetic`` in its hard cases: a full road that starts cold, and a crowd that is cut off."""

import argparse
import random
import time

from measuring import figure, hardware, heading, row
from moving_traffic import EPOCH

from stream import Network
from stream.algorithms.kinetic.algorithm import Kinetic

SECONDS, SPACING, CROWD_SIDE = 20, 20.0, 200.0
SHOWN_SECONDS = (1, 5, 10, SECONDS)


def costs_after_a_cold_start(cars: int, outward: bool) -> list[float]:
    """The cost after each second, on a two-way road whose cars report in one fixed order."""
    draw, end = random.Random(1), cars * SPACING / 2
    traffic = [
        (draw.uniform(-end, end), draw.choice((-1, 1)) * draw.uniform(25, 35)) for _ in range(cars)
    ]
    if outward:
        traffic.sort(key=lambda car: abs(car[0]))
    network, costs = Network(source=("source", 0.0), algorithm="kinetic"), []
    for second in range(SECONDS):
        for car, (start, speed) in enumerate(traffic):
            now = second + car / cars
            network.join(car, start + speed * now, time=EPOCH + now)
        costs.append(network.cost)
    return costs


def crowd_microseconds(size: int) -> tuple[float, float]:
    """CPU time for each device of a crowd beyond the maximum range: a report, and a new plan."""
    draw = random.Random(1)
    places = [(5e3 + draw.uniform(0, CROWD_SIDE), draw.uniform(0, CROWD_SIDE)) for _ in range(size)]
    network = Network(space="plane", source=("source", (0, 0)), algorithm="kinetic", max_range=300)
    started = time.process_time()
    for second in range(3):
        for device, (x, y) in enumerate(places):
            at = x + draw.uniform(-0.5, 0.5), y + draw.uniform(-0.5, 0.5)
            network.join(device, at, time=EPOCH + second + device / size)
    reported = time.process_time()
    network.configure(space="plane", source=("source", (1, 0)), algorithm="kinetic", max_range=300)
    return (reported - started) * 1e6 / (3 * size), (time.process_time() - reported) * 1e6 / size


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cars", type=int, nargs="*", default=[2_000, 10_000, 50_000])
    parser.add_argument("--crowds", type=int, nargs="*", default=[3_000, 12_000, 48_000])
    options = parser.parse_args()
    Kinetic.warm_up()
    print(hardware())
    heading(
        f"Cost after a start in random order, over that {SECONDS} s after one in outward order",
        "cars",
        *(f"after {second} s" for second in SHOWN_SECONDS),
    )
    for cars in options.cars:
        tidy, untidy = (costs_after_a_cold_start(cars, outward) for outward in (True, False))
        row(f"{cars:,}", *(figure(untidy[second - 1] / tidy[-1]) for second in SHOWN_SECONDS))
    heading(
        f"A crowd in a square of {CROWD_SIDE:g} m that is cut off: microseconds for each device",
        "devices",
        "a report",
        "a new plan for all",
    )
    for size in options.crowds:
        row(f"{size:,}", *map(figure, crowd_microseconds(size)))


if __name__ == "__main__":
    main()
