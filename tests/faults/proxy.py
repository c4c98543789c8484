"""A proxy on loopback that understands Kafka's requests, and mistreats the ones that a test picks.

It puts its own ports into the brokers' answers, so a client that starts with its address makes
every later connection through it too. The brokers need no setting, and tests can share them.
"""

import io
import socket
import struct
import threading
import time
from contextlib import suppress

from aiokafka.protocol.fetch import FetchResponse_v11
from aiokafka.protocol.produce import ProduceRequest_v7, ProduceResponse_v7

HOST = "127.0.0.1"
NAMES = {
    0: "Produce",
    1: "Fetch",
    2: "ListOffsets",
    3: "Metadata",
    10: "FindCoordinator",
    12: "Heartbeat",
    22: "InitProducerId",
    24: "AddPartitionsToTxn",
    25: "AddOffsetsToTxn",
    26: "EndTxn",
    28: "TxnOffsetCommit",
}
_TIMEOUT_SECONDS = 300


class Request:
    """A fault is a function of one of these. It returns the answer, or None to cut the client."""

    def __init__(self, data, broker):
        self.data = data
        self.name = NAMES.get(int.from_bytes(data[:2]))
        self.keep_broker_connected = False
        self._broker = broker

    def forward(self, data=None):
        """Send it, or other data, to the broker over its own connection. Returns the answer."""
        _write(self._broker, data or self.data)
        return _read(self._broker)

    def forward_late(self):
        """The same, once the client has been cut."""
        with self._broker, suppress(OSError):
            self.forward()

    def answer(self, body):
        return self.data[4:8] + body

    def body(self):
        return self.data[10 + int.from_bytes(self.data[8:10]) :]


class Rule:
    """Applies a fault to ``times`` requests of one name that hold some bytes, after ``skip``."""

    def __init__(self, name, fault, holding, skip, times):
        self.name, self.fault, self.holding, self.skip, self.times = (
            name,
            fault,
            holding,
            skip,
            times,
        )
        self.struck = 0
        self.done = 0

    def takes(self, request):
        if self.name not in (None, request.name) or self.holding not in request.data:
            return False
        self.skip -= 1
        if self.skip >= 0 or self.struck >= self.times:
            return False
        self.struck += 1
        return True

    def end(self):
        self.times = 0


class Proxy:
    def __init__(self, brokers):
        """``brokers`` is a value for ``--broker``."""
        self._rules, self._sockets, self._silent = [], set(), set()
        self._lock = threading.Lock()
        self._listeners = {}
        self._brokers = [int(address.rpartition(":")[2]) for address in brokers.split(",")]
        self.advertised = {port: self.listen(port) for port in self._brokers}
        """For each broker's port, the port that clients are told in its place."""
        self.bootstrap = [self.listen(port) for port in self._brokers]
        """Other ports of the same brokers, to start from."""
        self.address = ",".join(f"{HOST}:{port}" for port in self.bootstrap)

    def listen(self, broker=None):
        """Open one more port that leads to a broker, and return it."""
        listener = socket.create_server((HOST, 0))
        port = listener.getsockname()[1]
        self._listeners[port] = listener
        _in_background(self._accept, listener, broker or self._brokers[0])
        return port

    def stop_listening(self, port):
        listener = self._listeners.pop(port)
        _shut(listener)
        listener.close()

    def on(self, name, fault, holding="", skip=0, times=1):
        """Add a rule. The name None stands for every request."""
        rule = Rule(name, fault, holding.encode(), skip, times)
        with self._lock:
            self._rules.append(rule)
        return rule

    def cut(self):
        """Close every open connection."""
        for each in [*self._sockets]:
            _shut(each)

    def silence(self):
        """Let every open connection swallow what it gets from now on. New ones work."""
        self._silent |= self._sockets

    def close(self):
        for port in [*self._listeners]:
            self.stop_listening(port)
        self.cut()

    def _accept(self, listener, broker):
        with suppress(OSError):
            while True:
                _in_background(self._serve, listener.accept()[0], broker)

    def _serve(self, client, port):
        """A broker takes one request of a connection at a time, and so does this."""
        self._sockets.add(client)
        broker, request = socket.socket(), None
        try:
            for each in (client, broker):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                each.settimeout(_TIMEOUT_SECONDS)
            broker.connect((HOST, port))
            while True:
                request = Request(_read(client), broker)
                if client in self._silent:
                    continue
                if (answer := self._treat(request)) is None:
                    return
                if client not in self._silent:
                    _write(client, answer)
        except OSError:
            pass
        finally:
            self._sockets.discard(client)
            client.close()
            if request is None or not request.keep_broker_connected:
                broker.close()

    def _treat(self, request):
        with self._lock:
            rule = next((each for each in self._rules if each.takes(request)), None)
        try:
            answer = request.forward() if rule is None else rule.fault(request)
        finally:
            if rule is not None:
                rule.done += 1
        if answer is not None and request.name in ("Metadata", "FindCoordinator"):
            for real, told in self.advertised.items():
                answer = answer.replace(_encoded_address(real), _encoded_address(told))
        return answer

    def make_late(self, name, holding="", before="", skip=0):
        """Cut the next request of this name that holds some text, and deliver it after all.

        It reaches the broker just ahead of a later Produce on another connection: the one that
        holds the text ``before``, after ``skip`` such. Returns the rule of that Produce.
        """
        held = []

        def hold(request):
            request.keep_broker_connected = True
            held.append(request)
            release.skip, release.times = skip, 1

        def overtake(request):
            held[0].forward_late()
            return request.forward()

        release = self.on("Produce", overtake, before, times=0)
        self.on(name, hold, holding)
        return release


def lose_request(request):
    return None


def lose_answer(request):
    request.forward()


def delay(seconds):
    def fault(request):
        time.sleep(seconds)
        return request.forward()

    return fault


def refuse_write(code):
    """Answer a Produce with an error for each partition. The broker never sees it."""

    def fault(request):
        topics = ProduceRequest_v7.decode(io.BytesIO(request.body())).topics
        answers = [(name, [(n, code, -1, -1, -1) for n, _ in batches]) for name, batches in topics]
        return request.answer(ProduceResponse_v7(answers, 0).encode())

    return fault


def fail_fetch(code, partition):
    """Replace what a Fetch finds in one partition with an error."""

    def fault(request):
        response = FetchResponse_v11.decode(io.BytesIO(request.forward()[4:]))
        for _, answers in response.topics:
            answers[:] = [
                (partition, code, -1, -1, -1, [], -1, b"") if each[0] == partition else each
                for each in answers
            ]
        return request.answer(response.encode())

    return fault


def _encoded_address(port):
    return HOST.encode() + struct.pack(">i", port)


def _read(connection):
    return _read_exactly(connection, int.from_bytes(_read_exactly(connection, 4)))


def _read_exactly(connection, size):
    data = bytearray()
    while len(data) < size:
        if not (more := connection.recv(size - len(data))):
            raise ConnectionResetError
        data += more
    return bytes(data)


def _write(connection, data):
    connection.sendall(struct.pack(">i", len(data)) + data)


def _shut(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _in_background(work, *arguments):
    threading.Thread(target=work, args=arguments, daemon=True).start()
