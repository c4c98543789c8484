"""The read-only API. Everything in it is committed state."""

import asyncio
from bisect import bisect_right
from collections.abc import Awaitable, Callable
from functools import partial
from heapq import nsmallest
from importlib.metadata import version
from typing import NamedTuple, TypeVar
from urllib.parse import quote as percent_encode
from urllib.parse import urlencode

import msgspec
from msgspec import UNSET, Struct

from stream.monitoring.api import answers, device_answers, listing, queries
from stream.monitoring.api.latest import LatestFigures
from stream.monitoring.api.mirror import Mirror
from stream.monitoring.api.missing import last_seen
from stream.monitoring.api.network_answer import NetworkAnswer, describe
from stream.monitoring.api.reader_queue import ReaderQueue
from stream.monitoring.api.troubles import Standing, standing_of, troubled_devices
from stream.monitoring.api.view import View, add_samples, view_of, window_of
from stream.monitoring.api.watch import Watch, WatchEnded, Watches
from stream.monitoring.metrics.collector import Metrics
from stream.monitoring.metrics.fleet import HeldNetwork
from stream.monitoring.metrics.health import Health
from stream.network.errors import quote
from stream.network.reach import Reach
from stream.processor.summary import Summary
from stream.protocol.commands import Command

Result = TypeVar("Result")

VERSION = version("rangecast")
PATIENCE_SECONDS = 10.0
"""How long a request waits for a network's devices before it is told to come back."""
# Readers' shares of the time of a worker that is behind. Devices and the list each have their own,
# so that a large picture does not delay the list.
_DEVICES_SHARE, _LISTING_SHARE = 0.02, 0.01

_FIGURE_SECONDS = 0.3
"""How long the page's own requests wait for a figure. The last one known stands in for it."""


class Refusal(Exception):
    def __init__(self, status: int, problem: answers.Problem) -> None:
        super().__init__(problem.error)
        self.status, self.problem = status, problem


class Api:
    """An endpoint takes its query, then the ids in its path."""

    def __init__(self, metrics: Metrics, health: Health) -> None:
        self._metrics, self._health, self._fleet = metrics, health, metrics.fleet
        self._listing = ReaderQueue(_LISTING_SHARE, metrics.is_behind)
        self._watches = Watches(self._fleet, ReaderQueue(_DEVICES_SHARE, metrics.is_behind))
        self._latest = LatestFigures(self._fleet)

    def close(self) -> None:
        for watch in self._watches.running():
            watch.end()

    async def worker(self, query: queries.NoQuery) -> answers.WorkerAnswer:
        """This worker's state, its partitions and its totals."""
        metrics, stuck, unready = self._metrics, self._health.stuck(), self._health.unready()
        return answers.WorkerAnswer(
            version=VERSION,
            time=self._fleet.clock(),
            status="stuck" if stuck else "unready" if unready else "ready",
            problems=stuck + unready,
            partitions=sorted(self._fleet.partitions),
            restoring=self._health.restoring(),
            partition_count=self._fleet.partition_count,
            networks=len(self._fleet.networks),
            lag=sum(metrics.lag.values()),
            events=metrics.events.total(),
            commands=metrics.commands.total(),
            dead_letters=metrics.dead_letters.total(),
            guarantee_violations=metrics.violations.total(),
            behind=metrics.is_behind(),
        )

    async def networks(self, query: queries.NetworksQuery) -> answers.NetworksAnswer:
        """The networks that this worker holds."""
        everything, end = [*self._fleet.networks.values()], query.offset + query.limit
        found = await self._listing.run(partial(listing.matching, everything, query.search))
        select = partial(listing.page_of, found, query, self._standing)
        if listing.needs_all_figures(query):
            await self._work_out(found[: listing.MOST_SURVEYED])
            shown, total, troubles = await self._listing.run_on_credit(select)
        else:
            shown, total, troubles = await self._listing.run_on_credit(select)
            await self._work_out([each.held for each in shown])
            shown = [self._standing(each.held) for each in shown]
        following = urlencode(msgspec.structs.asdict(query) | {"offset": end})
        return answers.NetworksAnswer(
            networks=[*map(describe, shown)],
            total=total,
            next=f"/api/networks?{following}" if end < total else None,
            partitions=sorted(self._fleet.partitions),
            partition_count=self._fleet.partition_count,
            troubles=troubles,
        )

    async def network(self, query: queries.NoQuery, network: str) -> NetworkAnswer:
        """One network's settings, forecast, trouble, cost and bounds."""
        held = self._find(network)
        await self._work_out([held])
        answer = describe(self._standing(held))
        answer.configure = held.summary.settings.event(network)
        return answer

    async def devices(self, query: queries.DevicesQuery, network: str) -> answers.DevicesAnswer:
        """A network's devices, with their positions and ranges."""

        def page(mirror: Mirror, summary: Summary) -> answers.DevicesAnswer:
            devices, following = mirror.page(query.after, query.limit + 1), None
            if len(devices) > query.limit:
                devices.pop()
                following = _page_after(network, "devices", query.limit, devices[-1].device)
            return answers.DevicesAnswer(network, summary.seq, devices, summary.devices, following)

        return await self._read(network, page)

    async def device(
        self, query: queries.NoQuery, network: str, device: str
    ) -> device_answers.DeviceAnswer:
        """One device: its position, level and role, whom it hears, and who hears it."""
        held = self._find(network)
        await self._work_out([held], _FIGURE_SECONDS)
        standing = self._standing(held)

        def look(mirror: Mirror, summary: Summary) -> device_answers.DeviceAnswer:
            if device not in mirror.slots:
                error = f"device {quote(device)} is not in network {quote(network)}"
                if any(each.device == device for each in standing.missing):
                    error += "; it fell silent and expired, and is listed as missing"
                raise Refusal(404, answers.Problem(error, network, held.partition.number, True))
            return device_answers.describe_device(mirror, summary, device, standing)

        answer = await self._read(network, look)
        for time, command in self._commands(self._find(network)):
            if command.device == device and command.seq <= answer.seq:
                answer.last_command, answer.last_command_time = command, time
                break
        return answer

    async def device_by_query(self, query: queries.DeviceQuery) -> device_answers.DeviceAnswer:
        """One device, for ids such as "." that a browser would rewrite in a path."""
        return await self.device(queries.NoQuery(), query.network, query.device)

    async def search(self, query: queries.SearchQuery) -> device_answers.FoundDevices:
        """Devices with this id in any network, and those of one network whose id contains it."""
        everything, text, network = [*self._fleet.networks.values()], query.text, query.network
        found = await self._listing.run(partial(device_answers.networks_with, text, everything))
        found.sort(key=lambda each: (each.network != network, each.network))
        total = len(found)
        if isinstance(network, str) and (held := self._fleet.networks.get(network)):
            missing = census.missing if (census := held.census) else ()
            look = partial(device_answers.devices_like, text, query.limit, missing)
            similar, count = await self._read(network, look)
            found, total = found + similar, total + count
        return device_answers.FoundDevices(found[: query.limit], total)

    async def unreached(self, query: queries.DevicesQuery, network: str) -> answers.Unreached:
        """The devices that the maximum range leaves cut off, and the gaps that do it."""

        def page(mirror: Mirror, summary: Summary) -> answers.Unreached:
            ids, links = summary.reach.get() if summary.reach else Reach([], [])
            start, following = bisect_right(ids, query.after), None
            if (end := start + query.limit) < len(ids):
                following = _page_after(network, "unreached", query.limit, ids[end - 1])
            devices = mirror.describe([mirror.slots[device] for device in ids[start:end]])
            gaps = [*map(mirror.describe_gap, links[: query.limit])]
            return answers.Unreached(
                network, summary.seq, devices, len(ids), following, gaps, len(links)
            )

        return await self._read(network, page)

    async def missing(self, query: queries.DevicesQuery, network: str) -> answers.MissingAnswer:
        """The devices that expired, with when and where each was last heard."""
        await self._work_out([self._find(network)])
        held = self._find(network)
        if not held.summary.settings.timed:
            return answers.MissingAnswer(network, [], 0, None, 0.0)
        if (census := held.census) is None:
            error = f"the missing devices of network {quote(network)} are being counted; try again"
            raise Refusal(503, answers.Problem(error, network))

        def page() -> answers.MissingAnswer:
            later = (each for each in census.missing if each.device > query.after)
            found, following = nsmallest(query.limit + 1, later), None
            if len(found) > query.limit:
                found.pop()
                following = _page_after(network, "missing", query.limit, found[-1].device)
            devices = last_seen(held.summary.settings, found)
            total = len(census.missing)
            return answers.MissingAnswer(network, devices, total, following, census.age)

        return await self._listing.run(page)

    async def route(self, query: queries.NoQuery, network: str) -> answers.RouteShape:
        """The shape of the road that a network lies along."""
        settings = self._find(network).summary.settings
        if (route := settings.route) is None:
            return answers.RouteShape(network, False, None, [])
        points = route.shape(settings.source_position).tolist()
        return answers.RouteShape(network, route.closed, route.length, points)

    async def view(self, query: queries.ViewQuery) -> View:
        """What a picture of a network can show. Without left and right, all of it."""
        window_of(query)  # A bad window is refused at once.
        asked_at, held = self._latest.clock(), self._find(query.network)

        def look(mirror: Mirror, summary: Summary) -> View:
            view = view_of(mirror, summary, query)
            self._latest.note(summary, asked_at)
            add_samples(view, self._fleet.networks.get(query.network, held))
            return view

        return await self._read(query.network, look)

    async def activity(self, query: queries.ActivityQuery) -> answers.Activity:
        """A network's cost over time, its latest commands and its devices in trouble."""
        held = self._find(query.network)
        history, commands = self._fleet.history(held), self._commands(held)
        was_put_off = held.summary.put_off()
        await self._work_out([held], _FIGURE_SECONDS)
        if was_put_off:
            history.note(self._fleet.clock(), held.summary)
        standing = self._standing(held)
        return answers.Activity(
            network=describe(standing),
            time=self._fleet.clock(),
            costs=[*history.costs],
            recourse=sorted(held.summary.recourse.of_joins_and_leaves.items()),
            report_recourse=sorted(held.summary.recourse.of_all.items()),
            commands=[command for _, command in commands],
            command_times=[time for time, _ in commands],
            in_trouble=troubled_devices(standing),
            route_id=answers.route_id(held.summary.settings),
        )

    async def dead_letters(self, query: queries.DeadLettersQuery) -> answers.DeadLetters:
        """The events that this worker refused last, each cut to 512 bytes."""
        log = self._fleet.refused
        refusals = log.of_worker if query.network is UNSET else log.of(query.network)
        latest = [*reversed(refusals.latest)][: query.limit]
        events = [answers.refused_event(each, each.letter.value) for each in latest]
        return answers.DeadLetters(events, refusals.total)

    async def dead_letter(
        self, query: queries.NoQuery, partition: str, offset: str
    ) -> answers.RefusedEvent:
        """One of those events, whole."""
        log = self._fleet.refused
        for logged in log.all_kept():
            if (str(logged.letter.partition), str(logged.letter.offset)) == (partition, offset):
                return answers.refused_event(logged, log.whole_value(logged.letter))
        error = "this worker keeps no such dead letter; the dead-letter topic has them all"
        raise Refusal(404, answers.Problem(error))

    async def _work_out(self, networks: list[HeldNetwork], patience: float = 1.0) -> None:
        """Start on the figures that are only made for readers, and wait for the quick ones."""
        self._metrics.refresh_samples(networks)
        waits = [self._metrics.fill_bounds(networks, patience)]
        if len(networks) == 1:
            waits.append(self._close_samples(patience))
        await asyncio.gather(*waits)

    async def _close_samples(self, patience: float) -> None:
        if working := [each.working for each in self._metrics.close_samplers if each.working]:
            await asyncio.wait(working, timeout=patience)

    def _standing(self, held: HeldNetwork) -> Standing:
        return standing_of(held, self._fleet, self._latest)

    def _commands(self, held: HeldNetwork) -> list[tuple[float, Command]]:
        """The latest first, each after the time of its commit."""
        recent = reversed(self._watch(held).commands)
        return [(time, msgspec.json.decode(value, type=Command)) for time, value in recent]

    def _find(self, network: str) -> HeldNetwork:
        if held := self._fleet.networks.get(network):
            return held
        home, name = self._fleet.home(network), quote(network)
        status, here = 404, home in self._fleet.partitions
        restoring = self._health.restoring()
        if here:
            error = f"network {name} is not configured"
        elif home in restoring:
            status, here, error = 503, True, f"partition {home} is being restored; try again"
        elif len(self._health.unready()) > len(restoring):
            status, error = 503, "this worker does not know its partitions just now; try again"
        elif home is None:
            error = f"this worker has no network {name}"
        else:
            error = f"network {name} belongs to partition {home}; ask the worker that holds it"
        shown = network.encode(errors="replace").decode()
        raise Refusal(status, answers.Problem(error, shown, home, None if home is None else here))

    def _watch(self, held: HeldNetwork) -> Watch:
        watch = self._watches.of(held)
        if watch is None:
            raise Refusal(503, answers.Problem("this network's devices cannot be read yet"))
        return watch

    async def _read(self, network: str, look: Callable[[Mirror, Summary], Result]) -> Result:
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                while True:
                    try:
                        return await self._watch(self._find(network)).read(look)
                    except WatchEnded:
                        await asyncio.sleep(0.05)
        except TimeoutError:
            error = f"the devices of network {quote(network)} are still being read; try again"
            raise Refusal(503, answers.Problem(error, network)) from None


class Endpoint(NamedTuple):
    path: str
    answer: Callable[..., Awaitable[Struct]]
    """A method of :class:`Api`. Its annotations and docstring describe the endpoint."""


ENDPOINTS = (
    Endpoint("/api/worker", Api.worker),
    Endpoint("/api/networks", Api.networks),
    Endpoint("/api/networks/{id}/devices", Api.devices),
    Endpoint("/api/networks/{id}/devices/{device}", Api.device),
    Endpoint("/api/networks/{id}/unreached", Api.unreached),
    Endpoint("/api/networks/{id}/missing", Api.missing),
    Endpoint("/api/networks/{id}/route", Api.route),
    Endpoint("/api/networks/{id}", Api.network),
    Endpoint("/api/device", Api.device_by_query),
    Endpoint("/api/search", Api.search),
    Endpoint("/api/view", Api.view),
    Endpoint("/api/activity", Api.activity),
    Endpoint("/api/dead-letters", Api.dead_letters),
    Endpoint("/api/dead-letters/{partition}/{offset}", Api.dead_letter),
)


def _page_after(network: str, kind: str, limit: int, device: str) -> str:
    query = urlencode({"limit": limit, "after": device})
    return f"/api/networks/{percent_encode(network, safe='')}/{kind}?{query}"
