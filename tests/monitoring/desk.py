"""A worker's metrics without its server, where the test moves the clock."""

import asyncio

from prometheus_client.parser import text_string_to_metric_families

from stream.monitoring.metrics.census import CensusSampler
from stream.monitoring.metrics.collector import Metrics
from stream.monitoring.metrics.forecast_samples import ForecastSampler
from stream.processor.processor import Processor
from stream.service.locked_processor import LockedProcessor
from tests.processing import feed

RADIO = {"levels_dbm": [0], "sensitivity_dbm": -80, "loss_at_1m_db": 40, "draw_mw": [30]}
"""At alpha 2, its one level reaches 100 m."""


class Desk:
    def __init__(self):
        self.now = 1_800_000_000.0
        self.metrics, self.locked = Metrics(), LockedProcessor(Processor())
        self.metrics.fleet.clock = lambda: self.now
        self.metrics.restored(0, {}, 0.1, self.locked)

    def send(self, *events):
        batch = feed(self.locked.processor, *events)
        assert not batch.dead_letters, batch.dead_letters[0].message
        self.metrics.committed(batch)
        return batch

    def sample(self, *samplers):
        """One round of each, by default with time to spare."""

        async def run():
            for sampler in samplers or (CensusSampler(1.0, 0.0), ForecastSampler(1.0, 0.0)):
                sampler.refresh(self.metrics.fleet.networks.values())
                if sampler.working and not sampler.working.done():
                    await sampler.working

        asyncio.run(run())

    def held(self, network="n"):
        return self.metrics.fleet.networks[network]

    def series(self, network="n"):
        return {
            sample.name.removeprefix("rangecast_network_"): sample.value
            for family in text_string_to_metric_families(self.metrics.exposition().decode())
            for sample in family.samples
            if sample.labels.get("network") == network
        }
