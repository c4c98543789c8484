"""A device that reports its position, obeys its range and acknowledges it. It needs only paho-mqtt.

python examples/device.py --network a2 --device car-1 --x 120.5 --speed 2

It speaks MQTT to ``rangecast bridge``. Replace ``set_range`` with a call to your radio.
"""

import argparse
import contextlib
import json
import threading
import time
from urllib.parse import quote

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

RETAINED_SECONDS = 2.0
"""How long to wait for a retained command after subscribing. If none comes, the range is 0."""


class Device:
    def __init__(self, prefix: str, network: str, name: str, position: dict | None) -> None:
        """A network's source has no ``position`` to report: ``configure`` has placed it."""
        self.topic = f"{prefix}/{quote(network, safe='')}/{quote(name, safe='')}"
        self.position = position
        self.range = 0.0
        self.seq = 0
        self._lock = threading.Lock()
        self._silence: threading.Timer | None = None
        self.client = Client(CallbackAPIVersion.VERSION2, client_id=self.topic)
        self.client.reconnect_delay_set(1, 8)
        self.client.on_connect = self._connected
        # Our last will may have been published while we were away, so each connection joins again.
        # It waits for this answer, so that it follows any older report that paho sends again.
        self.client.on_subscribe = lambda *_: self.report()
        self.client.on_message = self._obey
        if position is not None:
            # If we vanish, the broker says that we have left.
            self.client.will_set(f"{self.topic}/leave", qos=1)

    def set_range(self, length: float) -> None:
        print(json.dumps({"seq": self.seq, "range": length}), flush=True)

    def start(self, host: str, port: int) -> None:
        self.client.connect(host, port, keepalive=15)
        self.client.loop_start()

    def report(self) -> None:
        # A report that waited out an outage would be stale. Connecting sends a fresh one.
        if self.position is not None and self.client.is_connected():
            report = {**self.position, "time": time.time()}
            self.client.publish(f"{self.topic}/report", json.dumps(report), qos=1)

    def leave(self) -> None:
        if self.position is not None and self.client.is_connected():
            self.position = None
            self.client.publish(f"{self.topic}/leave", qos=1).wait_for_publish(5)
        self.client.disconnect()
        self.client.loop_stop()

    def _connected(self, client, userdata, flags, verdict, properties) -> None:
        if verdict.is_failure:
            print(f"the broker refuses us: {verdict}", flush=True)
            return
        if self._silence is not None:
            self._silence.cancel()
        self._silence = threading.Timer(RETAINED_SECONDS, self._fall_silent)
        self._silence.daemon = True
        self._silence.start()
        client.subscribe(f"{self.topic}/range", qos=1)

    def _fall_silent(self) -> None:
        with self._lock:
            if threading.current_thread() is self._silence:
                self._reset()

    def _obey(self, client, userdata, message: MQTTMessage) -> None:
        with self._lock:
            if not message.payload:  # The retained command was cleared, which means range 0.
                self._reset()
                return
            command = json.loads(message.payload)
            self._silence = None
            if command["seq"] < self.seq:
                return
            # The same seq again means that our acknowledgement was lost, so it is answered too.
            self.seq = command["seq"]
            self._change(command["range"])
            # Only now that the radio has the range may the bridge lower our neighbours'.
            client.publish(f"{self.topic}/ack", json.dumps({"seq": self.seq}), qos=1, retain=True)

    def _reset(self) -> None:
        self._change(0.0)
        # If the network is made anew, its commands count from 1 again.
        self.seq = 0

    def _change(self, length: float) -> None:
        if length != self.range:
            self.range = length
            self.set_range(length)


def main() -> None:
    parser = argparse.ArgumentParser(description="Report a position, and print each new range.")
    parser.add_argument("--mqtt", default="127.0.0.1:1883", metavar="HOST:PORT")
    parser.add_argument("--prefix", default="rangecast")
    parser.add_argument("--network", default="a2")
    parser.add_argument("--device", default="car-1")
    parser.add_argument("--x", type=float, help="Leave it out to be the network's source.")
    parser.add_argument("--y", type=float)
    parser.add_argument("--speed", type=float, default=0.0, help="Along x, each second.")
    flags = parser.parse_args()
    given = {name: at for name, at in (("x", flags.x), ("y", flags.y)) if at is not None}
    device = Device(flags.prefix, flags.network, flags.device, given or None)
    host, _, port = flags.mqtt.rpartition(":")
    try:
        device.start(host, int(port))
    except (OSError, ValueError) as error:
        parser.exit(1, f"cannot reach the MQTT broker at {flags.mqtt}: {error}\n")
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            time.sleep(1)
            if "x" in given:
                given["x"] += flags.speed
            device.report()
    device.leave()


if __name__ == "__main__":
    main()
