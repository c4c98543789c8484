import subprocess
import sys
from pathlib import Path

SCRIPT = """
from numba.core.dispatcher import Dispatcher

from stream import Network
from stream.algorithms.warm_up import warm_up
from tests.layouts import PLANE_LAYOUTS, churn

warm_up()
Dispatcher.compile = None  # Loading from the cache goes through it too.
for algorithm in ("mst", "budget"):
    for layout in PLANE_LAYOUTS.values():
        loaded = {f"loaded-{n}": at for n, (_, _, at) in enumerate(churn(layout, 1, 99, 80)) if at}
        network = Network(space="plane", source=("s", (0, 0)), algorithm=algorithm, devices=loaded)
        for kind, device, position in churn(layout, 0, 150, 500):
            network.leave(device) if kind == "leave" else network.join(device, position)
        print(network.cost >= network.lower_bound > 0)
"""


def test_nothing_compiles_during_an_event_after_the_warm_up():
    root = Path(__file__).parents[3]
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=root, capture_output=True, text=True)
    assert done.stdout.split() == ["True"] * 8, done.stderr
