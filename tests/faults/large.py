"""Takes one large network through each event that commands all of its devices."""

import json
import random
import time

from tests.processing import configure, event


def check_large_outputs(service, devices):
    """The expected ranges are gaps: with the source at one end, each device reaches the next."""
    service.partitions = 2
    worker = service.start_worker()
    rng, places = random.Random(0), [0]
    for _ in range(devices):
        places.append(places[-1] + rng.randrange(3, 1000, 2))
    names = ["source", *(f"d{number}" for number in range(1, devices + 1))]
    gaps = {names[n]: places[n + 1] - places[n] for n in range(devices)}
    ranges, seq = {}, 0

    def serve(what, events):
        """Apply the commands that these events give, and return their number."""
        nonlocal seq
        started, first, position = time.monotonic(), seq, service.ends("commands")
        service.send(events)
        service.wait_until_served(seconds=180 + devices / 1000)
        print(f"{what} of {devices:,} devices: {time.monotonic() - started:.1f} s", flush=True)
        for record in service.records("commands", start=position):
            command = json.loads(record.value())
            seq += 1
            assert (command["seq"], command["previous"]) == (seq, ranges.get(command["device"], 0))
            ranges[command["device"]] = command["range"]
        return seq - first

    def sending():
        return {device: length for device, length in ranges.items() if length}

    joins = (event("join", names[n], places[n]) for n in range(1, devices + 1))
    serve("joins", [configure(algorithm="2-stable"), *joins])
    assert sending() == gaps

    # These steps are the powers of ten, and no gap is one.
    rounded = {device: 10 ** len(str(gap)) for device, gap in gaps.items()}
    assert serve("configure", [configure(step_db=20)]) == devices
    assert sending() == rounded
    assert worker.stop() == 0
    heir = service.start_worker()
    assert serve("resync", [event("resync")]) == devices + 1
    assert sending() == rounded
    assert serve("drop", [event("drop")]) == devices
    assert sending() == {}
    for each in (worker, heir):
        assert each.log().count("assigned partitions") == 1
        assert "restore again" not in each.log()
