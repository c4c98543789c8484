"""A proxy on loopback between a bridge and its MQTT broker. It may change or drop any packet."""

import socket
import threading
from contextlib import suppress

from stream.local.server import HOST

CONNACK, SUBSCRIBE, SUBACK, UNSUBSCRIBE, UNSUBACK = 2, 8, 9, 10, 11


class Tap:
    """Each hook takes a packet's type and body, and returns the body to pass on, or None."""

    def __init__(self, port, to_broker=None, to_bridge=None):
        self._server = socket.create_server((HOST, 0))
        self.address = f"{HOST}:{self._server.getsockname()[1]}"
        hooks = [hook or (lambda _, body: body) for hook in (to_broker, to_bridge)]
        threading.Thread(target=self._accept, args=(port, *hooks), daemon=True).start()

    def close(self):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()

    def _accept(self, port, to_broker, to_bridge):
        with suppress(OSError):
            while True:
                bridge, broker = self._server.accept()[0], socket.socket()
                # A large buffer would hide a slow link from the broker.
                broker.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16_384)
                broker.connect((HOST, port))
                for ends in ((bridge, broker, to_broker), (broker, bridge, to_bridge)):
                    threading.Thread(target=_carry, args=ends, daemon=True).start()


def _carry(source, target, hook):
    with suppress(OSError, IndexError), source, source.makefile("rb") as packets:
        while first := packets.read(1):
            digits = [packets.read(1)[0]]
            while digits[-1] & 128:
                digits.append(packets.read(1)[0])
            length = sum((digit & 127) << 7 * place for place, digit in enumerate(digits))
            if (body := hook(first[0] >> 4, packets.read(length))) is not None:
                target.sendall(first + _variable_integer(len(body)) + body)
    with suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)


def _variable_integer(number):
    more, digit = divmod(number, 128)
    return bytes([digit | 128]) + _variable_integer(more) if more else bytes([digit])


def announcing(properties):
    """A hook that replaces the properties of the broker's CONNACK with these bytes."""
    return lambda kind, body: (
        body[:2] + _variable_integer(len(properties)) + properties if kind == CONNACK else body
    )
