"""The read-only API. Everything in it is committed state."""

import asyncio
from bisect import bisect_right
from collections.abc import Awaitable, Callable
from heapq import nlargest, nsmallest
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote as percent_encode
from urllib.parse import urlencode

import msgspec
from msgspec import UNSET, Struct

import stream
from stream.monitoring.api import answers, queries
from stream.monitoring.api.mirror import Mirror
from stream.monitoring.api.reader_queue import ReaderQueue
from stream.monitoring.api.view import Box, View, view_of
from stream.monitoring.api.watch import Watch, WatchEnded, Watches
from stream.monitoring.metrics.collector import Metrics
from stream.monitoring.metrics.fleet import HeldNetwork
from stream.monitoring.metrics.health import Health
from stream.network.errors import quote
from stream.network.reach import Reach
from stream.processor.summary import Summary
from stream.protocol.commands import Command

Result = TypeVar("Result")

VERSION = stream.__version__
PATIENCE_SECONDS = 10.0
"""How long a request waits for a network's devices before it is told to come back."""
_BEHIND_EVENTS = 2000
# Readers' shares of the time of a worker that is behind. Devices and the list each have their own,
# so that a large picture does not delay the list.
_DEVICES_SHARE, _LISTING_SHARE = 0.02, 0.01

_SORT_KEYS: dict[queries.Sort, Callable[[HeldNetwork], Any]] = {
    "network": lambda held: 0,
    "devices": lambda held: held.summary.devices,
    "algorithm": lambda held: held.summary.algorithm,
    "cost": lambda held: held.summary.cost,
    "ratio": lambda held: answers.tightest_ratio(held) or 0.0,
    "recourse": lambda held: answers.mean_recourse(held.summary) or 0.0,
    "commands_per_report": lambda held: held.summary.commands_per_report or 0.0,
}


class Refusal(Exception):
    def __init__(self, status: int, problem: answers.Problem) -> None:
        super().__init__(problem.error)
        self.status, self.problem = status, problem


class Api:
    """An endpoint takes its query, then the id in its path if that has one."""

    def __init__(self, metrics: Metrics, health: Health) -> None:
        self._metrics, self._health, self._fleet = metrics, health, metrics.fleet
        self._listing = ReaderQueue(_LISTING_SHARE, self._is_behind)
        self._watches = Watches(self._fleet, ReaderQueue(_DEVICES_SHARE, self._is_behind))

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
        )

    async def networks(self, query: queries.NetworksQuery) -> answers.NetworksAnswer:
        """The networks that this worker holds."""
        everything, end = [*self._fleet.networks.values()], query.offset + query.limit
        text, key = query.search.casefold(), _SORT_KEYS[query.sort]

        def select() -> tuple[list[HeldNetwork], int]:
            found = [held for held in everything if _matches(held.summary, text)]
            first = nlargest if query.order == "desc" else nsmallest
            return first(end, found, lambda held: (key(held), held.summary.network)), len(found)

        chosen, total = await self._listing.run(select)
        self._metrics.plane_sampler.refresh(chosen[query.offset :])
        await self._fleet.deferred_bounds.fill([held.summary for held in chosen[query.offset :]])
        following = urlencode(msgspec.structs.asdict(query) | {"offset": end})
        return answers.NetworksAnswer(
            networks=[answers.describe(held) for held in chosen[query.offset :]],
            total=total,
            next=f"/api/networks?{following}" if end < total else None,
            partitions=sorted(self._fleet.partitions),
            partition_count=self._fleet.partition_count,
        )

    async def network(self, query: queries.NoQuery, network: str) -> answers.NetworkAnswer:
        """One network's settings, cost and bounds."""
        held = self._find(network)
        self._metrics.plane_sampler.refresh([held])
        await self._fleet.deferred_bounds.fill([held.summary])
        return answers.describe(held)

    async def devices(self, query: queries.DevicesQuery, network: str) -> answers.DevicesAnswer:
        """A network's devices, with their positions and ranges."""

        def page(mirror: Mirror, summary: Summary) -> answers.DevicesAnswer:
            devices, following = mirror.page(query.after, query.limit + 1), None
            if len(devices) > query.limit:
                devices.pop()
                following = _page_after(network, "devices", query.limit, devices[-1].device)
            return answers.DevicesAnswer(network, summary.seq, devices, summary.devices, following)

        return await self._read(network, page)

    async def unreached(self, query: queries.DevicesQuery, network: str) -> answers.Unreached:
        """The devices that the greatest range leaves cut off, and the gaps that do it."""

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

    async def route(self, query: queries.NoQuery, network: str) -> answers.RouteShape:
        """The shape of the road that a network lies along."""
        settings = self._find(network).summary.settings
        if (route := settings.route) is None:
            return answers.RouteShape(network, False, None, [])
        points = route.shape(settings.source_position).tolist()
        return answers.RouteShape(network, route.closed, route.length, points)

    async def view(self, query: queries.ViewQuery) -> View:
        """What a picture of a network can show. Without left and right, all of it."""
        window = None
        if query.left is not UNSET and query.right is not UNSET:
            window = Box(query.left, query.right, query.bottom, query.top)
            if window.left > window.right or window.bottom > window.top:
                raise queries.BadQuery("left must not be above right, nor bottom above top")
        elif query.left is not query.right:
            raise queries.BadQuery("give both left and right, or neither")
        return await self._read(
            query.network,
            lambda mirror, summary: view_of(mirror, summary, window, query.columns, query.rows),
        )

    async def activity(self, query: queries.ActivityQuery) -> answers.Activity:
        """A network's cost over time, its changes per event and its latest commands."""
        held = self._find(query.network)
        self._metrics.plane_sampler.refresh([held])
        history, commands = self._fleet.history(held), [*reversed(self._watch(held).commands)]
        if held.summary.put_off():
            await self._fleet.deferred_bounds.fill([held.summary])
            history.note(self._fleet.clock(), held.summary)
        return answers.Activity(
            network=answers.describe(held),
            time=self._fleet.clock(),
            costs=[*history.costs],
            recourse=sorted(held.summary.recourse.of_joins_and_leaves.items()),
            report_recourse=sorted(held.summary.recourse.of_all.items()),
            commands=[msgspec.json.decode(value, type=Command) for value in commands],
        )

    async def dead_letters(self, query: queries.DeadLettersQuery) -> answers.DeadLetters:
        """The events that this worker refused last."""
        return answers.DeadLetters(
            [
                answers.RefusedEvent(
                    time,
                    letter.reason,
                    letter.message.encode(errors="backslashreplace").decode(),
                    letter.partition,
                    letter.offset,
                    _text(letter.key),
                    _text(letter.value),
                )
                for time, letter in [*reversed(self._fleet.dead_letters)][: query.limit]
            ]
        )

    def _is_behind(self) -> bool:
        return sum(self._metrics.lag.values()) > _BEHIND_EVENTS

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
    # These come first, since an id may hold a slash that was not encoded.
    Endpoint("/api/networks/{id}/devices", Api.devices),
    Endpoint("/api/networks/{id}/unreached", Api.unreached),
    Endpoint("/api/networks/{id}/route", Api.route),
    Endpoint("/api/networks/{id}", Api.network),
    Endpoint("/api/view", Api.view),
    Endpoint("/api/activity", Api.activity),
    Endpoint("/api/dead-letters", Api.dead_letters),
)


def _page_after(network: str, listing: str, limit: int, device: str) -> str:
    query = urlencode({"limit": limit, "after": device})
    return f"/api/networks/{percent_encode(network, safe='')}/{listing}?{query}"


def _matches(summary: Summary, text: str) -> bool:
    return text in summary.network.casefold() or text in summary.algorithm or text in summary.space


def _text(raw: bytes | None) -> str | None:
    return None if raw is None else raw.decode(errors="backslashreplace")
