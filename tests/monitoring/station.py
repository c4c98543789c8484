"""A worker's HTTP server and one partition, where the test decides when each batch commits."""

import asyncio
import http.client
import json
import threading
import urllib.parse
from concurrent.futures import Future
from contextlib import contextmanager

from stream.monitoring.metrics.collector import Metrics
from stream.monitoring.metrics.health import Health
from stream.monitoring.server import serving
from stream.processor.processor import Processor
from stream.service.locked_processor import LockedProcessor
from tests.kafka import PATIENCE
from tests.processing import feed

AWKWARD = 'A2/nord "é" <b>\\'


def path_of(network, rest=""):
    return f"/api/networks/{urllib.parse.quote(network, safe='')}{rest}"


class Station:
    """It holds partition 0 of 2. Ids that start with ``far`` belong to the other."""

    def __init__(self, max_network_series=1000):
        self.metrics, self.health = Metrics(max_network_series), Health()
        self.locked = LockedProcessor(Processor())
        self.metrics.fleet.spread_over(2, lambda key: int(key.startswith(b"far")))
        self.metrics.restored(0, {}, 0.1, self.locked)
        self.port = 0
        self.start()

    def start(self):
        started = Future()

        async def serve():
            self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
            async with serving(self.metrics, self.health, "127.0.0.1", self.port) as url:
                started.set_result(url)
                await self._stop.wait()

        self._thread = threading.Thread(target=asyncio.run, args=[serve()], daemon=True)
        self._thread.start()
        self.url = started.result(PATIENCE)
        self.port = urllib.parse.urlsplit(self.url).port

    def close(self):
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._stop.set)
            self._thread.join(PATIENCE)

    def call(self, function, *arguments):
        """On the server's event loop, as the worker would."""

        async def run():
            return function(*arguments)

        return asyncio.run_coroutine_threadsafe(run(), self._loop).result(PATIENCE)

    def compute(self, *events):
        with self.locked.lock:
            return feed(self.locked.processor, *events)

    def commit(self, batch):
        self.call(self.metrics.committed, batch)
        return batch

    def send(self, *events):
        batches, first = [], self.locked.processor.next_offset
        while rest := events[self.locked.processor.next_offset - first :]:
            batches.append(self.commit(self.compute(*rest)))
        return batches[-1]

    def leave_no_time(self):
        """As on a busy worker: no figure that was put off is worked out for a list or a summary."""

        async def no_time(*_):
            pass

        self.metrics.fleet.deferred_bounds.fill = no_time

    @contextmanager
    def frozen(self):
        """It keeps its connections, and answers none."""
        began, thaw = threading.Event(), threading.Event()
        self._loop.call_soon_threadsafe(lambda: (began.set(), thaw.wait(PATIENCE)))
        began.wait(PATIENCE)
        try:
            yield
        finally:
            thaw.set()

    def watched(self):
        return self.call(lambda: set(self.metrics.fleet.partitions[0].followers))

    def request(self, path, method="GET", **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        try:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            return response, response.read().decode()
        finally:
            connection.close()

    def get(self, path, status=200, **query):
        response, text = self.request(path + (f"?{urllib.parse.urlencode(query)}" if query else ""))
        assert response.status == status, text
        assert response.headers["Content-Type"] == "application/json"
        return json.loads(text)

    def devices(self, network="n"):
        page = self.get(path_of(network, "/devices"), limit=10_000)
        return {device.pop("device"): device for device in page["devices"]}
