"""A worker that has not compiled everything."""

import os
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

from stream.algorithms.warm_up import warm_up
from stream.kafka.topics import home_partitioner
from tests.monitoring.desk import RADIO
from tests.processes import ROOT
from tests.processing import configure, event


def cache_without(folder, *modules):
    """A copy of the compiled code, but for that of these algorithms."""
    warm_up()
    folder.mkdir()
    for path in Path(os.environ.get("NUMBA_CACHE_DIR") or ROOT / "stream").rglob("*.nbc"):
        if path.name.split(".")[2] not in modules:
            shutil.copy(path, folder)
    return {"NUMBA_CACHE_DIR": str(folder)}


@contextmanager
def frozen_children(pid):
    """So that the compilers cannot finish, however fast the machine is."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for each in lists for child in each.read_text().split()]
    for child in children:
        os.kill(child, signal.SIGSTOP)
    try:
        yield
    finally:
        for child in children:
            os.kill(child, signal.SIGCONT)


def test_a_line_is_served_while_the_plane_is_still_being_compiled(service, tmp_path):
    service.create_topics()
    service.send([configure(), event("join", "a", 3)])
    worker = service.launch_worker(environment={"NUMBA_CACHE_DIR": str(tmp_path / "empty")})
    worker.wait_until(lambda: [*service.records("commands")], "the first command")
    worker.wait_until(lambda: "compiled the algorithms on a line" in worker.log(), "the news")
    assert "compiled the algorithms in the plane" not in worker.log()
    assert worker.get("/readyz")[0] == 200
    assert worker.stop() == 0


def test_other_networks_go_on_while_mesh_and_kinetic_compile_and_the_log_says_so(service, tmp_path):
    home = home_partitioner(service.partitions)
    hall, road, farm, _ = {home(name.encode()): name for name in "abcdefghijklmnop"}.values()
    environment = cache_without(tmp_path / "cache", "mesh", "kinetic")
    worker = service.start_worker(environment=environment)
    service.send([configure(hall, algorithm="mesh", radio=RADIO), event("join", "a", 3, hall)])
    service.send([configure(road, algorithm="kinetic"), event("join", "a", 3, road, time=0)])
    for name in ("mesh", "kinetic"):
        news = f"an event waits while the compiler works on {name}"
        worker.wait_until(lambda news=news: news in worker.log(), news)

    # The plane and the forecast come after those two in the order of loading.
    with frozen_children(worker.process.pid):
        service.send([configure(farm, "plane", radio=RADIO), event("join", "a", (3, 4), farm)])
        delivered = "rangecast_network_forecast_delivered"
        worker.wait_until(lambda: worker.metric(delivered, network=farm), "the other network")
        assert worker.metric("rangecast_network_devices", network=road) is None
        worker.wait_until_ready()
