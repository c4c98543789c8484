"""``mesh`` as a worker runs it: time per report beside ``kinetic``, its growth, and memory."""

import argparse
from typing import Any

import msgspec
from kinetic import LARGE, ROUNDS, SCENES, SMALL, Recorded, Served, record
from measuring import figure, hardware, heading, row, spread
from memory import in_fresh_process, resident
from mesh_scenes import VEHICLE_RADIO

from stream.algorithms.kinetic.algorithm import Kinetic
from stream.algorithms.mesh.algorithm import Mesh


def under_mesh(recorded: Recorded) -> Recorded:
    given = msgspec.json.decode(recorded.configure)
    kept = {name: given[name] for name in given.keys() - {"margin", "command_price"}}
    # The roads have gaps of over a kilometre, and devices that are cut off would cost no time.
    alpha = 2.6 if given["space"] == "plane" else 2.0
    settings = kept | {"algorithm": "mesh", "radio": VEHICLE_RADIO, "alpha": alpha}
    return recorded._replace(configure=msgspec.json.encode(settings))


def measure(small: Recorded, large: Recorded) -> tuple[list[Any], float]:
    """Microseconds per report in each round, and bytes per device in the larger network."""
    served = [Served(small), Served(under_mesh(small))]
    empty = resident()
    served.append(Served(under_mesh(large)))
    per_device = (resident() - empty) / len(served[-1].processor.networks["n"].network)
    return [[each.microseconds() for each in served] for _ in range(ROUNDS)], per_device


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SCENES)
    only = parser.parse_args().only
    Kinetic.warm_up()  # Compiling would leave free memory behind.
    Mesh.warm_up()
    print(hardware())
    heading(
        "From an event's bytes to its commands and state rows, with expiry on",
        "space",
        f"microseconds at {SMALL:,} devices",
        "times `kinetic`'s",
        f"growth to {LARGE:,}",
        "bytes a device",
    )
    for space in [only] if only else SCENES:
        times, per_device = in_fresh_process(measure, record(space, SMALL), record(space, LARGE))
        row(
            space,
            spread([small for _, small, _ in times]),
            spread([small / kinetic for kinetic, small, _ in times]),
            spread([large / small for _, small, large in times]),
            figure(per_device),
        )


if __name__ == "__main__":
    main()
