"""Traffic that keeps flowing while faults strike."""

import itertools
import threading
import zlib

from tests.faults.traffic import traffic
from tests.kafka import PATIENCE, as_record

# Each tick costs the brokers a transaction or two on every partition, whatever its size.
_TICK_SECONDS = 0.7
_EVENTS_PER_TICK = 50
_MOST_EVENTS = 1_000_000


class Flow:
    """Sends in the background, inside its context. ``events`` is all that it has sent.

    A third of the networks are partitioned as librdkafka does by default, so that the faults
    strike forwarding too.
    """

    def __init__(self, service, seed):
        self.events = []
        self._topic = service.topic("events")
        self._source = itertools.islice(traffic(seed), _MOST_EVENTS)
        self._producers = [
            service.producer(partitioner=name, message_timeout_ms=0)
            for name in ("murmur2", "consistent_random")
        ]
        self._failures = []
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._send)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, error, *_):
        self._stop.set()
        self._thread.join()
        if error is None:
            assert [producer.flush(PATIENCE) for producer in self._producers] == [0, 0]
            assert not self._failures

    def _send(self):
        while not self._stop.wait(_TICK_SECONDS):
            for event in itertools.islice(self._source, _EVENTS_PER_TICK):
                key, value = as_record(event)
                producer = self._producers[zlib.adler32(key) % 3 == 0]
                producer.produce(self._topic, value, key, on_delivery=self._note)
                self.events.append(event)
            for producer in self._producers:
                producer.poll(0)

    def _note(self, error, message):
        if error:
            self._failures.append(error)
