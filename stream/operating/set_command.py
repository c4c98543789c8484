"""What ``set`` does, from the pattern to the commands that undo it."""

import sys
import uuid
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from stream.kafka.errors import ServiceError
from stream.kafka.settings import ConnectionSettings
from stream.kafka.topics import Topics
from stream.network.errors import quote
from stream.operating.cluster import open_cluster
from stream.operating.new_settings import PlannedSet, plan_set, undo_commands
from stream.operating.preview import preview, preview_text
from stream.operating.rollout import Rollout
from stream.operating.state_topic import find_networks, no_such_network
from stream.terminal.errors import FAILED, printable, say
from stream.terminal.output import write_json, write_text

_MOST_NAMED = 5


class SetRequest(NamedTuple):
    settings: ConnectionSettings
    patterns: Sequence[str]
    values: Mapping[str, Any]
    as_json: bool


class SetCommand:
    """Its steps that return a number give the exit status."""

    def __init__(self, request: SetRequest) -> None:
        self._request, self._topics = request, Topics.of(request.settings.prefix)
        self._event_id = f"set-{uuid.uuid4().hex[:12]}"
        self._plans: list[PlannedSet] = []

    async def plan(self) -> None:
        settings, patterns, values, _ = self._request
        async with open_cluster(settings, self._topics.state) as cluster:
            found = await find_networks(cluster, patterns)
            names = {each.network for each in found}
            for pattern in patterns:
                if pattern not in names and not any(fnmatchcase(n, pattern) for n in names):
                    raise await no_such_network(cluster, pattern)
        self._plans = [plan_set(each, values, self._event_id) for each in found]

    async def dry_run(self) -> int:
        async with open_cluster(self._request.settings, self._topics.state) as cluster:
            results = await preview(cluster, self._plans)
        if self._request.as_json:
            write_json(results)
        else:
            write_text(preview_text(results))
        status = _tell_refusals(results, "would be refused")
        commands = _some(sum(each.get("commands", 0) for each in results), "command")
        changed = _some(sum(each.get("changed", 0) for each in results), "network")
        say(f"Nothing was sent. This would change {changed}, with {commands}.")
        return status

    def confirm(self) -> None:
        """Ask, if the patterns match several networks and any of them would take the event."""
        sound = [each.listed for each in self._plans if not each.refusal]
        if len(self._plans) < 2 or not sound:
            return
        names = [quote(each.network) for each in sound[:_MOST_NAMED]]
        named = ", ".join(names) + ", ..." * (len(sound) > _MOST_NAMED)
        devices = _some(sum(each.devices for each in sound), "device")
        say(f"This goes to {_some(len(sound), 'network')} with {devices}: {named}")
        if refusing := len(self._plans) - len(sound):
            say(f"{refusing:,} more would refuse it, and --dry-run says why.")
        print("Go on? [y/N] ", end="", file=sys.stderr, flush=True)
        answer = sys.stdin.readline() if sys.stdin else ""
        if not answer:
            say("")
            raise ServiceError("nothing was sent. To change several networks unasked, add --yes")
        if answer.strip().lower() not in ("y", "yes"):
            raise ServiceError("nothing was sent")

    async def apply(self, seconds: float) -> int:
        rollout = Rollout(self._plans, self._event_id)
        try:
            if not all(each.refusal for each in self._plans):
                async with open_cluster(self._request.settings, *self._topics) as cluster:
                    await rollout.run(cluster, seconds)
        finally:  # After a failure or Ctrl-C too, the user must learn what may have changed.
            status = self._report(rollout)
        return status

    def _report(self, rollout: Rollout) -> int:
        settings, patterns, _, as_json = self._request
        results, to_undo = [*rollout.results.values()], rollout.to_undo()
        if as_json:
            undo = {e.listed.network: undo_commands([e], None, settings)[0] for e in to_undo}
            write_json([each | {"undo": undo.get(each["network"])} for each in results])
        else:
            is_all = len(to_undo) == len(self._plans)
            lines = undo_commands(to_undo, patterns if is_all else None, settings)
            undo_text = "".join(f"{printable(line)}\n" for line in ["", "To undo it:", *lines])
            write_text(rollout.table() + undo_text * bool(lines))
        status = _tell_refusals(results, "refused")
        if pending := sum(each["result"] == "pending" for each in results):
            say(
                f"no worker has answered for {_some(pending, 'network')} yet. The events that "
                f"were sent stay in {self._topics.events}, and take effect once a worker gets there"
            )
            return FAILED
        return status


def _tell_refusals(results: Iterable[dict[str, Any]], verb: str) -> int:
    refused = [each for each in results if each["refused"]]
    for each in refused:
        say(f"network {quote(each['network'])}: {verb}: {each['refused']}")
    return FAILED if refused else 0


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
