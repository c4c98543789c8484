"""What a bridge shows over HTTP: its metrics, its health, and the devices that do not answer."""

import heapq
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import product
from typing import get_args

import msgspec
from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from stream.bridge.delivery import AckOutcome
from stream.bridge.ledger import Ledger
from stream.bridge.topics import ACK, LEAVE, LINKS, REPORT
from stream.monitoring.metrics.health import Health
from stream.monitoring.metrics.histogram import Histogram
from stream.monitoring.server import health_app

_ACK_BOUNDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 4, 8, 15, 60, 300)
_MOST_LISTED = 1000
_COUNTERS = {
    "written": ("records_written", "Events and dead letters that Kafka has stored."),
    "sent": ("commands_sent", "Commands published to devices, not counting resends."),
    "resent": ("commands_resent", "Commands published again for want of an acknowledgement."),
    "held": ("commands_held", "Decreases that had to wait for an earlier increase."),
    "replaced": ("commands_replaced", "Held commands that a newer one made needless."),
    "timed_out": ("ack_timeouts", "Increases that were not acknowledged within --ack-timeout."),
    "refused": (
        "publishes_refused",
        "Messages that the MQTT broker refused, or that are too large.",
    ),
    "sessions_lost": ("sessions_lost", "Times that the MQTT broker had lost our session."),
    "sessions_shortened": ("sessions_shortened", "Times that it set a new limit on our session."),
}


class BridgeMetrics(Collector):
    def __init__(self) -> None:
        self.messages = Counter(
            dict.fromkeys(
                [
                    *product((REPORT, LINKS, LEAVE), ("forwarded", "ignored", "rejected")),
                    *product((ACK,), (*get_args(AckOutcome), "rejected")),
                ],
                0,
            )
        )
        """Messages from devices, by kind and outcome."""
        self.counts: Counter[str] = Counter()
        self.ack_seconds = Histogram(_ACK_BOUNDS)
        self.ledger = Ledger()
        self.session_expiry: int | None = None
        """The seconds for which the MQTT broker keeps our session, where it has said."""
        self.health = Health()
        self.health.set_unready("kafka", "starting")

    def collect(self) -> Iterator[Metric]:
        messages = CounterMetricFamily(
            "rangecast_bridge_messages", "Messages from devices.", labels=["kind", "outcome"]
        )
        for labels, number in self.messages.items():
            messages.add_metric(labels, number)
        yield messages
        for key, (name, description) in _COUNTERS.items():
            yield CounterMetricFamily(f"rangecast_bridge_{name}", description, self.counts[key])
        yield HistogramMetricFamily(
            "rangecast_bridge_ack_seconds",
            "Time from reading a command in Kafka to the device's acknowledgement.",
            self.ack_seconds.buckets(),
            self.ack_seconds.total,
        )
        for name, (description, value) in self._gauges().items():
            yield GaugeMetricFamily(f"rangecast_bridge_{name}", description, value)
        if self.session_expiry is not None:
            yield GaugeMetricFamily(
                "rangecast_bridge_session_expiry_seconds",
                "How long the MQTT broker keeps our session while we are away. Needs MQTT 5.",
                self.session_expiry,
            )

    def _gauges(self) -> Mapping[str, tuple[str, float]]:
        ledger, now = self.ledger, time.monotonic()
        return {
            "ready": ("1 while /readyz answers 200, else 0.", not self.health.unready()),
            "devices": (
                "Devices with a range above 0, or with a command under way.",
                sum(len(network.devices) for network in ledger.networks.values()),
            ),
            "unconfirmed_devices": (
                "Devices that have not acknowledged their latest command.",
                len(ledger.unconfirmed),
            ),
            "held_devices": (
                "Devices whose latest command is a decrease that is being held.",
                sum(bool(device.holds) for device in ledger.unconfirmed),
            ),
            "oldest_unconfirmed_seconds": (
                "The longest that a device has owed an acknowledgement without giving any.",
                now - min(ledger.unconfirmed.values(), default=now),
            ),
        }

    def unconfirmed(self) -> dict[str, object]:
        """The devices that owe an acknowledgement, those that have been silent longest first."""
        owing, now = self.ledger.unconfirmed, time.monotonic()
        devices = [
            {
                "network": device.network.name,
                "device": device.name,
                "range": device.desired.command.range,
                "seq": device.desired.command.seq,
                "confirmed_seq": device.confirmed_seq or None,
                "held": bool(device.holds),
                "resends": device.resends,
                "seconds": round(now - owing[device], 3),
            }
            for device in heapq.nsmallest(_MOST_LISTED, owing, key=owing.__getitem__)
        ]
        return {"total": len(owing), "devices": devices}


def bridge_app(metrics: BridgeMetrics) -> web.Application:
    registry = CollectorRegistry()
    registry.register(metrics)
    ProcessCollector(registry=registry)

    async def scrape(request: web.Request) -> web.Response:
        content_type = "text/plain; version=0.0.4; charset=utf-8"
        return web.Response(body=generate_latest(registry), headers={"Content-Type": content_type})

    async def unconfirmed(request: web.Request) -> web.Response:
        body = msgspec.json.encode(metrics.unconfirmed())
        return web.Response(body=body, content_type="application/json")

    async def elsewhere(request: web.Request) -> web.Response:
        paths = "/metrics, /healthz, /readyz and /unconfirmed"
        return web.Response(status=404, text=f"A bridge serves {paths}.\n")

    app = health_app(metrics.health)
    app.add_routes(
        [
            web.get("/metrics", scrape),
            web.get("/unconfirmed", unconfirmed),
            web.get("/{path:.*}", elsewhere),
        ]
    )
    return app
